package kind

import (
	"context"
	"math/rand/v2"
	"weak"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/internal/fault"
	"github.com/koopmand/koopmand/internal/learning"
	"github.com/koopmand/koopmand/internal/settings"
)

// Course is a kind's state at one time, apart from its model. It never changes.
type Course interface {
	// Describe adds the state to a session's description, at about the cost of so many numbers.
	Describe(*api.Session)
	Numbers() int
	Bytes() int
	Gauges() Gauges
	Drives() DriveGauges
	// Troubled returns the robots that are stuck, and those that are lost.
	Troubled() (stuck, lost []int)
	// Placement is equal for courses whose robots and targets are known to be placed alike.
	Placement() Placement
	// Frames returns the range of the frames kept, and the numbers in one. They are counted on across resets.
	Frames() (first, end, width int)
	Frame(number int) api.Frame
	// History returns the steps from to to−1, as far as they are kept, and CSV writes them as a table.
	History(ctx context.Context, from, to int) (api.History, error)
	CSV(context.Context, api.History) ([]byte, error)
}

// Gauges are the latest measurements of a plant.
type Gauges struct {
	Fleet      bool // whether the rest applies
	Step       int
	Settled    bool
	Utility    float64
	MinGap     float64
	Collisions int
	Stuck      int // robots
}

// DriveGauges sum up what is learned of a fleet's drives.
type DriveGauges struct {
	Adaptive bool // whether the rest applies
	Changes  int
	Error    float64 // the largest
	Learning int     // robots
	Lost     int
}

// Placement tells one placing of the robots and targets from another. It keeps nothing in memory.
type Placement struct{ targets weak.Pointer[float64] }

// still is the course of a kind that has no state, and its keeper.
type still struct {
	kindName api.SessionKind
	random   rand.PCG // which the format holds for every kind
}

func newStill(s settings.Settings) still {
	return still{kindName: s.Kind, random: *rand.NewPCG(uint64(s.Model.Seed), learning.TrainingStream)}
}

func (s still) Course() Course                                 { return s }
func (still) Rewind(Course)                                    {}
func (still) Describe(*api.Session)                            {}
func (still) Numbers() int                                     { return 0 }
func (still) Bytes() int                                       { return 0 }
func (still) Gauges() Gauges                                   { return Gauges{} }
func (still) Drives() DriveGauges                              { return DriveGauges{} }
func (still) Troubled() (stuck, lost []int)                    { return nil, nil }
func (still) Placement() Placement                             { return Placement{} }
func (still) Frames() (first, end, width int)                  { return 0, 0, 0 }
func (still) Frame(int) api.Frame                              { return api.Frame{} }
func (still) CSV(context.Context, api.History) ([]byte, error) { return nil, nil }

func (s still) History(context.Context, int, int) (api.History, error) {
	return api.History{}, fault.New(fault.Conflict,
		"history: expected a fleet, or a system after a tick, got a session of kind %q; see /errors", s.kindName)
}
