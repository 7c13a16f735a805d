package server

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/koopmand/koopmand/api"
)

const (
	square   = `"robot_radius": 0.3, "arena": {"polygon": [[0, 0], [10, 0], [10, 10], [0, 10]]}`
	oneRobot = `"robots": [{"position": [1, 1], "target": [9, 9]}]`
	// lane has a bay behind two robots that must swap.
	lane = `{"robot_radius": 0.3, "arena": {"map": "type octile\nheight 2\nwidth 11\nmap\n...........\n@@.@@@@@@@@\n"}, ` +
		`"robots": [{"position": [5.5, 0.5], "target": [9.5, 0.5]}, {"position": [9.5, 0.5], "target": [5.5, 0.5], "radius": 0.35}]}`
)

func TestABadFloorNamesItsItem(t *testing.T) {
	c := start(t, Config{})
	with := func(obstacles string) string { return square + `, ` + oneRobot + `, "obstacles": [` + obstacles + `]` }
	const disc = `{"center": [5, 5], "radius": 1}, `
	for settings, words := range map[string][]string{
		with(disc + `{"polygon": [[0.5, 0.5], [3, 0.5], [0.5, 3]]}`):       {"robots[0].position", "inside obstacles[1]"},
		with(disc + `{"center": [9, 8.5], "radius": 0.3}`):                 {"robots[0].target", "obstacles[1]", "0.2 m away"},
		with(disc + `{"center": [1, 1], "radius": 1, "velocity": [1, 0]}`): {"robots[0].position", "inside obstacles[1]"},
		with(disc + `{"polygon": [[2, 2], [4, 4], [4, 2], [2, 4]]}`): {
			"obstacles[1].polygon", "crosses itself", "[4, 2] to [2, 4]",
		},
		with(disc + `{"polygon": [[2, 2], [3, 3], [4, 4]]}`):                     {"obstacles[1].polygon", "crosses itself"},
		with(disc + `{"polygon": [[2, 2], [2, 2], [4, 4]]}`):                     {"obstacles[1].polygon", "3 different"},
		with(disc + `{"polygon": [[2, 2], [3], [4, 4]]}`):                        {"obstacles[1].polygon[1]"},
		with(disc + `{"polygon": [[2, 2], [3, 2], [4, 4]], "velocity": [1, 0]}`): {"obstacles[1].velocity"},
		with(disc + `{"center": [2, 2]}`):                                        {"obstacles[1]", "radius"},
		with(`{"polygon": [[5, 0], [6, 0], [6, 9.5], [5, 9.5]]}`):                {"robots[0].target", "no way is wide enough", "0.6 m"},
		square + `, "robots": [{"position": [1, 1], "target": [11, 9]}]`:         {"robots[0].target", "outside"},
		square + `, "arena_radius": 5, ` + oneRobot:                              {"arena", "both"},
		square + `, "cruise_speed": 0, ` + oneRobot:                              {"cruise_speed"},
		square + `, "settle_distance": -1, ` + oneRobot:                          {"settle_distance"},
		`"arena": {"polygon": [[0, 0], [20, 20], [20, 0], [0, 20]]}`:             {"arena.polygon", "crosses itself"},
		`"arena": {"map": "type octile\nheight 2\nwidth 2\nmap\n..\n.x\n"}`:      {"arena.map", "line 6, column 2"},
		`"arena": {}`: {"arena", "neither"},
		`"robots": [{"position": [0, 0], "target": [0, 0], "radius": 1}, {"position": [2.5, 0], "target": [5, 0]}]`: {
			"robots[1].position", "3 m",
		},
		`"kind": "system", "states": ["y"], "obstacles": []`: {"obstacles"},
	} {
		c.refuse("POST", "/v1/sessions", "{"+settings+"}", 422, words...)
	}
	path := c.create(`{` + with(`{"polygon": [[5, 0], [6, 0], [6, 4], [10, 4], [10, 5], [5, 5]]}`) + `}`)
	before := c.fingerprint(path)
	c.refuse("PUT", path+"/targets", `{"targets": [[8, 2]]}`, 422, "targets[0]", "no way")
	c.refuse("PUT", path+"/targets", `{"targets": [[5.5, 2]]}`, 422, "targets[0]", "inside obstacles[0]")
	c.refuse("PUT", path+"/targets", `{"targets": [[2, 2]], "velocities": [[1, 0], [1, 0]]}`, 422, "velocities")
	c.refuse("POST", path+"/reset", `{"robots": [{"position": [8, 2], "target": [1, 1]}]}`, 422, "robots[0].target", "no way")
	c.refuse("POST", path+"/reset", `{"robots": [{"position": [2, 2], "target": [1, 1], "radius": 0.2}]}`, 422, "robots[0].radius")
	if c.fingerprint(path) != before {
		t.Error("a refused call changed the session")
	}
}

// Each stop falls in another part of the manoeuvre, and the last targets end up inside a wall.
func TestAFleetGoesOnAlikeAfterRestartsInAJam(t *testing.T) {
	config, reference := Config{DataDir: t.TempDir()}, start(t, Config{})
	c := start(t, config)
	path, same := c.identified(lane), reference.identified(lane)
	for k := range 9 {
		method, call, body := "POST", "/run", `{"steps": 45}`
		if k == 6 {
			method, call, body = "PUT", "/targets", `{"targets": [[9, 0.5], [4, 0.5]], "velocities": [[0.3, 0.4], [-0.2, 0]]}`
		}
		twin := c.imported(c.expect("GET", path+"/export", ""))
		reference.expect(method, same+call, body)
		for _, one := range []string{path, twin} {
			if c.expect(method, one+call, body); c.fingerprint(one) != reference.fingerprint(same) {
				t.Fatalf("call %d went differently", k)
			}
		}
		c.stop()
		c = start(t, config)
	}
	if got := get[api.Session](c, path).Robots[1].Target; math.Abs(got[0]-(4-0.2*90*0.05)) > 1e-12 {
		t.Errorf("after 90 steps the target is at %v", got)
	}
}

func TestOwnRobotsFindTheirWayThroughTick(t *testing.T) {
	c := start(t, Config{})
	path := c.identified(lane)
	state := get[api.Session](c, path).State
	var tick api.TickResult
	for k := 0; k < 800 && !tick.Settled; k++ {
		tick = post[api.TickResult](c, path+"/tick", toJSON(api.TickRequest{Positions: [][]float64{state[:2], state[2:4]}}))
		for l, a := range tick.Input {
			state[l] += 0.05*state[4+l] + 0.05*0.05/2*a
			state[4+l] += 0.05 * a
		}
		if tick.MinGap < -1e-9 {
			t.Fatalf("tick %d: a gap of %v", k, tick.MinGap)
		}
	}
	if !floats.EqualApprox(state[:4], []float64{9.5, 0.5, 5.5, 0.5}, 0.01) {
		t.Errorf("the robots ended at %v", state)
	}
}

func TestALoopOfControlCallsFindsItsWay(t *testing.T) {
	c := start(t, Config{})
	path := c.identified(`{` + square + `, "obstacles": [{"polygon": [[3, 3], [7, 3], [7, 7], [3, 7], [3, 6], [6, 6], [6, 4], [3, 4]]}], ` +
		`"robots": [{"position": [5, 5], "target": [9, 5]}, {"position": [9, 5], "target": [5, 5]}]}`)
	state := get[api.Session](c, path).State
	for range 400 {
		for l, a := range post[api.ControlResult](c, path+"/control", toJSON(api.ControlRequest{State: state})).Input {
			state[l] += 0.05*state[4+l] + 0.05*0.05/2*a
			state[4+l] += 0.05 * a
		}
	}
	if !floats.EqualApprox(state[:4], []float64{9, 5, 5, 5}, 0.01) {
		t.Errorf("the robots ended at %v", state)
	}
}

func TestStuckRobotsAreNamedAndCounted(t *testing.T) {
	c := start(t, Config{})
	path := c.identified(strings.Replace(lane, "@@.@", "@@@@", 1))
	s := post[api.RunResult](c, path+"/run", `{"until_settled": true, "trajectory": false}`).Summary
	series := fmt.Sprintf("koopmand_session_stuck_robots{session=%q} %d", strings.TrimPrefix(path, "/v1/sessions/"), len(s.Stuck))
	if !s.GaveUp || len(s.Stuck) == 0 || !strings.Contains(c.expect("GET", "/metrics", ""), series) {
		t.Errorf("%+v, and no %s", s, series)
	}
	c.expect("PUT", path+"/targets", `{"targets": [[2.5, 0.5], [8.5, 0.5]]}`)
	s = post[api.RunResult](c, path+"/run", `{"until_settled": true, "trajectory": false}`).Summary
	if !s.Settled || !slices.Equal(s.Stuck, []int{}) {
		t.Errorf("with targets in their own order: %+v", s)
	}
}
