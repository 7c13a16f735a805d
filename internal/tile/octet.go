package tile

// This file is Bierman's update for eight samples at a time, with one pass over the matrix where single samples need eight.
//
// Its panels have eight columns, and are cut into 8×8 tiles that are stored by columns: the entry
// in row i and column j is panel[i/8*8+j][i%8]. The gains are a panel too, with a column for each sample.

// Octet is a value for each of eight samples, or eight rows of a column.
type Octet [8]float64

// Lag is how many more steps than columns there are. Sample s meets column j in step j+s, just after sample s−1 has left it.
const Lag = 7

// Step is what each sample finds at the column that it meets.
type Step struct {
	F Octet // the column's product with the sample's regressor
	P Octet // F over the variance so far
	Q Octet // F times the column's weight
	D Octet // the weight that the sample leaves
}

// Sums are what the samples carry from one column to the next.
type Sums struct {
	Variance Octet
	Cross    [Lag]Octet // [r][s] is the product of the gain of sample s with the regressor of sample s+r+1
}

// Project stores in f[j][s] the product of a panel's column j with the regressor of sample s, whose row i is z[i][s].
func Project(f, panel, z []Octet) { project(f[:8], panel, z[:len(panel)]) }

// Plan finds the steps for columns with the weights d and the products f, both of which end in Lag zeros.
// It needs no panel, since a sample changes the later samples' products just as it does a row of the matrix.
func Plan(steps []Step, sums *Sums, f []Octet, d []float64) {
	plan(steps[:len(f)], sums, f, d[:len(f)])
}

// Apply takes the steps through a panel. For each column a and each sample's gain k, in order, it does both of
//
//	a −= P·k  and  k += Q·a
//
// with the values from before the pair.
func Apply(panel, gains []Octet, steps []Step) { apply(panel, gains[:len(panel)], steps[:8+Lag]) }

// Multiply stores scale·a·b·x[k] in dst[k], for each sample. x must not be empty.
func Multiply(dst []Octet, scale float64, a, b *Octet, x []Octet) {
	multiply(dst[:len(x)], scale, a, b, x)
}

func multiplyPlain(dst []Octet, scale float64, a, b *Octet, x []Octet) {
	for s := range 8 {
		lead := scale * a[s] * b[s]
		for k := range x {
			dst[k][s] = lead * x[k][s]
		}
	}
}

func projectPlain(f, panel, z []Octet) {
	clear(f)
	for first := 0; first < len(panel); first += 8 {
		x := (*[8]Octet)(z[first:])
		for j := range f {
			a := &panel[first+j]
			for s := range 8 {
				f[j][s] += a[0]*x[0][s] + a[1]*x[1][s] + a[2]*x[2][s] + a[3]*x[3][s] +
					a[4]*x[4][s] + a[5]*x[5][s] + a[6]*x[6][s] + a[7]*x[7][s]
			}
		}
	}
}

func planPlain(steps []Step, sums *Sums, f []Octet, d []float64) {
	for j, products := range f[:len(f)-Lag] {
		weight := d[j]
		for s := range products {
			own, before := products[s], sums.Variance[s]
			p, q := own/before, own*weight
			sums.Variance[s] += own * q
			weight *= before / sums.Variance[s]
			for r, later := range products[s+1:] {
				products[s+1+r] -= p * sums.Cross[r][s]
				sums.Cross[r][s] += q * later
			}
			step := &steps[j+s]
			step.F[s] = own
			step.P[s] = p
			step.Q[s] = q
			step.D[s] = weight
		}
	}
}

func applyPlain(panel, gains []Octet, steps []Step) {
	for s := range 8 {
		for j := 0; j < 8; j += 2 { // two columns at a time halve the traffic of the gains
			p0, q0 := steps[j+s].P[s], steps[j+s].Q[s]
			p1, q1 := steps[j+s+1].P[s], steps[j+s+1].Q[s]
			for first := 0; first < len(panel); first += 8 {
				left, right, gain := &panel[first+j], &panel[first+j+1], &gains[first+s]
				for i := range gain {
					a, b, k := left[i], right[i], gain[i]
					left[i], k = a-p0*k, k+q0*a
					right[i], gain[i] = b-p1*k, k+q1*b
				}
			}
		}
	}
}
