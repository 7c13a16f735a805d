package trial

import (
	"math"
	"slices"
	"testing"

	"github.com/koopmand/koopmand/api"
)

// koopmand bench drives runs 100 seeds of each row; this runs two.
func TestASampleOfEachDrive(t *testing.T) {
	for _, row := range DriveRows() {
		t.Run(row.Name, func(t *testing.T) {
			seeds := 2
			if row.Ring > 0 || testing.Short() {
				seeds = 1
				row.Ring = min(row.Ring, 20)
			}
			outcomes, err := row.tryAll(t.Context(), 1, seeds, true)
			if sum := tallyDrives(outcomes, nil); err != nil || sum.settled < seeds || sum.collided > 0 {
				t.Errorf("%+v, %v", outcomes, err)
			}
		})
	}
}

func TestWithoutLearningAReversedFleetCollides(t *testing.T) {
	row := DriveRows()[slices.IndexFunc(DriveRows(), func(r DriveRow) bool { return r.Name == "Reversed in mid-run" })]
	if o, err := row.Try(t.Context(), 1, false); err != nil || o.Settled || o.MinGap >= 0 {
		t.Errorf("%+v, %v", o, err)
	}
}

// In these runs a drive turns nearly round, and grows late and noisy, at one stroke. Chance alone nearly explains that.
func TestGraveFaultIsNotPutDownToChance(t *testing.T) {
	t.Parallel()
	row := DriveRow{Faults: randomFaults}
	for _, seed := range []int{12, 28, 74, 92} {
		o, err := row.Try(t.Context(), seed, true)
		if err != nil || !o.Settled || o.MinGap < 0 {
			t.Errorf("seed %d: %+v, %v", seed, o, err)
		}
	}
}

// A parked robot's inputs answer its sensors' noise, which then looks like their effect.
func TestParkedRobotsKeepTheirDrives(t *testing.T) {
	t.Parallel()
	row := DriveRow{Plant: from(api.Faults{PositionNoise: new(0.002), VelocityNoise: new(0.01)})}
	for _, seed := range []int{3, 7, 8, 9} {
		o, err := Identify(t.Context(), row.settings(seed, true))
		if err == nil {
			_, err = o.Fleet.Run(t.Context(), api.RunRequest{Steps: new(600)})
		}
		if err != nil {
			t.Fatal(err)
		}
		for robot := range driveRobots {
			if d, _ := o.Fleet.Drive(robot); math.Abs(d.Gain-1) > 0.2 || d.Changes > 0 {
				t.Errorf("seed %d: %+v", seed, d)
			}
		}
	}
}

// In this run a robot's first readings suggest a strong wind, which full inputs then seem to confirm.
func TestNoiseIsNotTakenForAWind(t *testing.T) {
	t.Parallel()
	noisy := DriveRow{Plant: from(api.Faults{PositionNoise: new(0.005), VelocityNoise: new(0.05)})}
	if o, err := noisy.Try(t.Context(), 27, true); err != nil || !o.Settled || o.MinGap < 0.1 {
		t.Errorf("%+v, %v", o, err)
	}
}

// In these runs noise comes with a fault, and its first reading happens to be close.
func TestALuckyReadingDoesNotRuleOutTheTrueDrive(t *testing.T) {
	t.Parallel()
	row := DriveRow{Faults: randomFaults}
	for _, seed := range []int{32, 1374, 1947} {
		if o, err := row.Try(t.Context(), seed, true); err != nil || !o.Settled || o.MinGap < 0.1 {
			t.Errorf("seed %d: %+v, %v", seed, o, err)
		}
	}
}

// In these runs heavy noise teaches a drive that is far off, and whose errors pass for chance.
func TestAWrongDriveIsLearnedAnew(t *testing.T) {
	t.Parallel()
	row := DriveRow{Faults: midRun(api.Faults{Rotation: new(2.0), PositionNoise: new(0.02), VelocityNoise: new(0.02)})}
	for _, seed := range []int{1039, 1058} {
		if o, err := row.Try(t.Context(), seed, true); err != nil || !o.Settled || o.MinGap < 0.1 {
			t.Errorf("seed %d: %+v, %v", seed, o, err)
		}
	}
}
