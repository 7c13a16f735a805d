package drive

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/koopmand/koopmand/internal/plane"
	"github.com/koopmand/koopmand/sim"
)

// rig feeds one holonomic robot random inputs.
type rig struct {
	Robot
	chassis Chassis
	rng     *rand.Rand
	truth   Motion
	sent    Inputs
}

func newRig(seed uint64) *rig {
	return &rig{chassis: Holonomic(sim.DefaultWorld()), rng: rand.New(rand.NewPCG(seed, 0))}
}

func (r *rig) normal(size float64) plane.Vec {
	return plane.Vec{X: r.rng.NormFloat64(), Y: r.rng.NormFloat64()}.Scale(size)
}

// step moves the robot, and shows it exactly.
func (r *rig) step(f plane.Affine, drag float64, delay int, shake float64) ([]float64, plane.Vec) {
	regressor, a := r.move(f, drag, delay, shake)
	r.Observe(&r.chassis, Sighting{r.truth, true}, &r.sent)
	return regressor, a
}

// move returns the regressor and the acceleration. The drive has a drag, and is shaken at random.
func (r *rig) move(f plane.Affine, drag float64, delay int, shake float64) ([]float64, plane.Vec) {
	r.sent.Send(r.normal(1.5))
	u, v := r.sent[delay], r.truth.Velocity
	a := f.At(u).Sub(v.Scale(drag)).Add(r.normal(shake))
	r.truth.Position = r.truth.Position.Add(v.Scale(0.05)).Add(a.Scale(0.05 * 0.05 / 2))
	r.truth.Velocity = v.Add(a.Scale(0.05))
	return []float64{u.X, u.Y, v.X, v.Y, 1}, a
}

func (r *rig) anyDrive() plane.Affine {
	return plane.Affine{Offset: r.normal(0.5), X: r.normal(0.7), Y: r.normal(0.7)}
}

func TestTheIdealDriveStaysExact(t *testing.T) {
	r := newRig(1)
	for range 500 {
		r.step(plane.Identity(), 0, 0, 0)
	}
	if !r.Ideal(&r.chassis) || r.Motion != r.truth || r.Samples != 500 {
		t.Errorf("%+v", r.Robot)
	}
}

func TestTheFitIsThatOfBatchLeastSquares(t *testing.T) {
	for seed := range uint64(20) {
		const samples = 150
		r := newRig(seed)
		f, delay := r.anyDrive(), int(seed%4)
		zeta, y := mat.NewDense(samples, terms, nil), mat.NewDense(samples, 2, nil)
		for k := range samples {
			regressor, a := r.step(f, 0.4, delay, 0.03)
			zeta.SetRow(k, regressor)
			y.SetRow(k, []float64{a.X, a.Y})
		}
		var want mat.Dense
		if err := want.Solve(zeta, y); err != nil {
			t.Fatal(err)
		}
		got, found := r.Drive(&r.chassis)
		// The fit lets a drive wander, so it weighs the newer samples a little more.
		// Both must foretell the same, to well within the shaking.
		var difference mat.Dense
		want.Sub(&want, mat.NewDense(2, terms, slices.Concat(got[0][:], got[1][:])).T())
		difference.Mul(zeta, &want)
		if rms := difference.Norm(2) / math.Sqrt(2*samples); found != delay || rms > 0.02 {
			t.Errorf("seed %d: they differ by %g, with the delay %d for %d", seed, rms, found, delay)
		}
	}
}

func TestEachFaultIsCountedOnceAndOnTime(t *testing.T) {
	late := 0
	for seed := range uint64(20) {
		r := newRig(seed)
		for fault := range 4 {
			f, delay := r.anyDrive(), r.rng.IntN(MaxDelay+1)
			for range 100 {
				r.step(f, 0.3, delay, 0)
			}
			got, found := r.Drive(&r.chassis)
			miss := got.at(plane.Vec{}).X.Sub(f.X).Norm()
			if fault > 0 && r.ChangedAt != 100*fault+1 {
				late++
			}
			if r.Changes != fault || r.ChangedAt < 100*fault || found != delay || miss > 0.02 || len(r.guesses) > 1 {
				t.Fatalf("seed %d, fault %d: %d changes, the last at %d; delay %d for %d; off by %g",
					seed, fault, r.Changes, r.ChangedAt, found, delay, miss)
			}
		}
	}
	if late > 3 { // an arbitrary matrix can pass for roughness at first
		t.Errorf("%d of 60 faults were not dated to their first sample", late)
	}
}

func TestWildMeasurementsLeaveItFinite(t *testing.T) {
	for seed := range uint64(40) {
		r := newRig(seed)
		if seed%2 == 1 {
			r.chassis = Differential(sim.DefaultWorld(), plane.Vec{X: 1, Y: 1})
		}
		for range 100 {
			size := math.Pow(10, float64(r.rng.IntN(16)-6))
			r.sent.Send(r.normal(min(size, 1e6)))
			r.Observe(&r.chassis, Sighting{Motion{Position: r.normal(size), Velocity: r.normal(size), Heading: size}, seed%4 < 2}, &r.sent)
			b := r.Believe(&r.chassis, &r.sent, plane.Vec{}, 0)
			if sum := b.Stop(1).Norm() + b.Steering.At(b.Upper).Norm() + r.Error; !(sum < maxStored) {
				t.Fatalf("seed %d: %+v", seed, b)
			}
		}
	}
}

func TestAJumpSoonAfterANoisyFaultIsSetAsideOnce(t *testing.T) {
	const faultAt, jumpAt = 20, 22
	turned := plane.Identity().Turn(plane.Vec{Y: 1})
	for seed := range uint64(40) {
		r := newRig(seed)
		moved := seed%2 == 0 // or else it is a glitch
		for range faultAt {
			r.step(plane.Identity(), 0, 0, 0)
		}
		for k := faultAt; k < 60; k++ {
			r.move(turned, 0, 0, 0)
			if k == jumpAt && moved {
				r.truth.Position.Y += 2
			}
			seen := Motion{Position: r.truth.Position.Add(r.normal(0.005)), Velocity: r.truth.Velocity.Add(r.normal(0.01))}
			if k == jumpAt && !moved {
				seen.Position.Y += 2
			}
			r.Observe(&r.chassis, Sighting{seen, true}, &r.sent)
			if off := r.Position.Sub(r.truth.Position).Norm(); k == jumpAt && !r.Ignored || k > jumpAt && off > 0.05 {
				t.Fatalf("seed %d, step %d: ignored %v, and believed %g m off", seed, k, r.Ignored, off)
			}
		}
		if got, delay := r.Drive(&r.chassis); delay != 0 || got.at(plane.Vec{}).X.Sub(turned.X).Norm() > 0.15 {
			t.Errorf("seed %d: %v, with a delay of %d", seed, got, delay)
		}
	}
}

func TestARobotThatIsFirstSeenAtSpeedIsFollowed(t *testing.T) {
	for _, speed := range []float64{1, 5, 12} {
		r := newRig(1)
		r.truth.Velocity.X = speed
		for range 30 {
			r.move(plane.Identity(), 0, 0, 0)
			r.Observe(&r.chassis, Sighting{Motion: Motion{Position: r.truth.Position}}, &r.sent)
		}
		if r.Ignored || r.Velocity.Sub(r.truth.Velocity).Norm() > 0.1 {
			t.Errorf("at %v m/s: ignored %v, and believed at %v", speed, r.Ignored, r.Velocity)
		}
	}
}
