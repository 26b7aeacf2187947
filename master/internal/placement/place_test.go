package placement

import (
	"fmt"
	"strings"
	"testing"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/outofcore"
)

const mebibyte = 1 << 20

// processes are named a, b, c and so on, and have two threads each.
func processes(budgets ...int64) (all []Process) {
	for i, budget := range budgets {
		all = append(all, Process{ID: string(rune('a' + i)), Threads: 2, Budget: budget * mebibyte})
	}
	return all
}

// describe gives each group as its members, one letter a partition, and its teams.
func describe(l Layout) string {
	var groups []string
	for _, g := range l.Groups {
		text := ""
		for _, m := range g.Members {
			text += strings.Repeat(m.ID, m.Partitions)
		}
		groups = append(groups, fmt.Sprint(text, "x", g.Teams))
	}
	return fmt.Sprint(l.Partition, " ", groups, map[bool]string{true: " streamed"}[l.Streamed])
}

// hundredMiB has edges of that size, and few vertices to copy.
var hundredMiB = Graph{Vertices: 1000, Arcs: 25 * mebibyte, Resident: true}

func TestLayouts(t *testing.T) {
	auto := Settings{Partition: configs.AutoPartition, Spill: outofcore.Auto}
	hash, pairs, local := auto, auto, auto
	hash.Partition, pairs.GroupSize, local.Local = configs.Hash, 2, true
	localHash, localPairs := local, local
	localHash.Partition, localPairs.GroupSize = configs.Hash, 2
	five := []Process{{ID: "a", Threads: 5, Budget: 900 * mebibyte}}
	for _, c := range []struct {
		Problem
		want string
	}{
		{Problem{Settings: auto, Processes: processes(200, 200, 200)}, "replicate [ax2 bx2 cx2]"},
		{Problem{Settings: auto, Processes: processes(100, 100, 100, 100, 100)}, "hash [acx2 bdx2]"},
		{Problem{Settings: auto, Processes: processes(60, 60, 60, 60)}, "hash [abcdx2]"},
		{Problem{Settings: auto, Processes: processes(40, 140, 40, 140)}, "hash [bax2 dcx2]"},
		{Problem{Settings: auto, Processes: processes(40, 40)}, "hash [abx2] streamed"},
		{Problem{Settings: auto, Processes: processes(200, 200, 200, 200), LeastGroup: 2}, "hash [acx2 bdx2]"},
		{Problem{Settings: hash, Processes: processes(200, 200, 200)}, "hash [abcx2]"},
		{Problem{Settings: pairs, Processes: processes(200, 200, 200, 200)}, "hash [acx2 bdx2]"},
		{Problem{Settings: auto, Processes: processes(200, 300), WholeGraph: true}, "replicate [bx1]"},
		{Problem{Settings: auto, Processes: processes(100, 100, 100), WholeGraph: true, Threaded: true}, "hash [abx1]"},
		{Problem{Settings: hash, Processes: processes(200, 200), WholeGraph: true}, "hash [aabbx1]"},
		{Problem{Settings: auto, Processes: processes(40, 50, 40), WholeGraph: true, MustStream: true, Alone: true}, "hash [bx1] streamed"},
		{Problem{Settings: local, Processes: five}, "replicate [ax5]"},
		{Problem{Settings: localHash, Processes: five}, "hash [aaaaax1]"},
		{Problem{Settings: localPairs, Processes: five}, "hash [aax2]"},
	} {
		c.Graph = hundredMiB
		if got := describe(Place(c.Problem)); got != c.want {
			t.Errorf("%+v: got %s, want %s", c.Problem, got, c.want)
		}
	}
}

func TestPartitionsFollowMemoryUnlessItIsAlike(t *testing.T) {
	for want, found := range map[string][]Process{"[300 100]": processes(100, 300), "[195 195]": processes(200, 195)} {
		var got []int64
		for _, c := range Place(Problem{Settings: Settings{Partition: configs.Hash}, Graph: hundredMiB, Processes: found}).Capacities {
			got = append(got, c/mebibyte)
		}
		if fmt.Sprint(got) != want {
			t.Errorf("got %v, want %s", got, want)
		}
	}
}

func TestRefillKeepsTheSoundGroups(t *testing.T) {
	found := processes(100, 100, 100, 100, 99, 50)
	l := Place(Problem{Settings: Settings{Partition: configs.Hash, GroupSize: 2}, Graph: hundredMiB, Processes: found[:4]})
	l.Groups = l.Groups[1:] // a is lost, and with it c's group
	for want, left := range map[string][]Process{
		"hash [bdx2]":      {found[1], found[2], found[3], found[5]},
		"hash [bdx2 cex2]": found[1:],
	} {
		if got := l.Refill(left); describe(got) != want || !got.SamePartitions(l) {
			t.Errorf("got %s, want %s", describe(got), want)
		}
	}
}

func TestEdgesThatFitStayInMemory(t *testing.T) {
	local := Settings{Partition: configs.AutoPartition, Local: true}
	// A star of five million leaves, and what a cap of 128 MiB leaves for it.
	star, room := Graph{Vertices: 5_000_001, Arcs: 10_000_000}, int64(80*mebibyte)
	if most := local.MaxResident(room); most < star.EdgeBytes() || room-most < 16*mebibyte {
		t.Errorf("edges may take %d of %d bytes, and the star's take %d", most, room, star.EdgeBytes())
	}
}
