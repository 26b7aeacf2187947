package recommend_test

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/testkit/enginetest"
	"github.com/volley/volley/tasks/recommend"
)

func stars(random *rand.Rand) func() float64 {
	return func() float64 { return float64(1+random.IntN(10)) / 2 }
}

func TestScoresAreThoseOfRidgeRegression(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, rating := range []func() float64{
		stars(random), random.ExpFloat64,
		func() float64 { return 1 },
		func() float64 { return 1e307 * float64(1+random.IntN(17)) },
		func() float64 { return 1e-300 * float64(1+random.IntN(9)) },
	} {
		for range 3 {
			ratings, task := randomTable(random, 5+random.IntN(80), 60, 30+random.IntN(900), rating), recommend.New()
			task.Top = []int{0, 3, 10}[random.IntN(3)]
			job := enginetest.Vary(random, configs.Job{})
			csv, _ := enginetest.Run(t, task, ratings.graph(), job)
			got := parse(t, csv)
			for user, seen := range ratings {
				if want := min(cmp.Or(task.Top, math.MaxInt), len(ratings.counts())-len(seen)); len(got[user]) != want {
					t.Fatalf("%+v: user %s gets %d items, not %d", job, user, len(got[user]), want)
				}
				checkScores(t, got[user], ratings.exact(user), seen)
			}
		}
	}
}

func checkScores(t *testing.T, got, want, seen map[string]float64) {
	t.Helper()
	const tolerance = 0.004
	worst := math.Inf(1)
	for item, score := range got {
		if worst = min(worst, score); seen[item] != 0 || math.Abs(score-want[item]) > tolerance {
			t.Fatalf("item %s has %v, not %v, and the rating %v", item, score, want[item], seen[item])
		}
	}
	for item, score := range want {
		if got[item] == 0 && score > worst+tolerance {
			t.Fatalf("item %s is missing with %v, and another has %v", item, score, worst)
		}
	}
}

// Here the bounds on the work per user apply, and lists come in several pieces.
func TestOneAnswerUnderEverySetting(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	ratings := randomTable(random, 2500, 40, 100_000, stars(random))
	for item := range 3000 {
		ratings.add("7", fmt.Sprint(item), 3)
		ratings.add("8", fmt.Sprint(2*item), 2)
	}
	g := ratings.graph()
	g.Text += "7,3,1\n9,3,-2\n9,3,0\n"
	for _, g.Unweighted = range []bool{false, true} {
		task := &recommend.Task{Top: 5, Users: []string{"7", "1", "9", "8", "2400", "7"}, Holdout: 0.05}
		want, _ := enginetest.Run(t, task, g, configs.Job{Workers: 1})
		for range 5 {
			job := enginetest.Vary(random, configs.Job{})
			if got, _ := enginetest.Run(t, task, g, job); got != want {
				t.Fatalf("the rows change with %+v", job)
			}
		}
	}
}

func TestHoldoutIsAJobOnTheRest(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	ratings := randomTable(random, 150, 80, 3000, stars(random))
	// Among all items that a user does not have are the hidden ones.
	csv, _ := enginetest.Run(t, &recommend.Task{Holdout: 0.2}, ratings.graph(), configs.Job{})
	unseen, kept, hidden := parse(t, csv), table{}, table{}
	for user, items := range ratings {
		for item, rating := range items {
			if unseen[user][item] == 0 {
				kept.add(user, item, rating)
			} else {
				hidden.add(user, item, rating)
			}
		}
	}
	want, _ := enginetest.Run(t, &recommend.Task{Top: 5}, kept.graph(), configs.Job{})
	got, report := enginetest.Run(t, &recommend.Task{Top: 5, Holdout: 0.2}, ratings.graph(), configs.Job{Workers: 2, Partition: configs.Hash})
	if got != want {
		t.Fatal("the hidden ratings change the rows")
	}
	counts, offered := kept.counts(), parse(t, got)
	byPopularity := slices.SortedFunc(maps.Keys(counts), func(a, b string) int { return cmp.Or(cmp.Compare(counts[b], counts[a]), cmp.Compare(a, b)) })
	var recall, popular float64
	for user, items := range hidden {
		best := slices.DeleteFunc(slices.Clone(byPopularity), func(item string) bool { return kept[user][item] != 0 })[:5]
		for item := range items {
			share := 1 / float64(len(items)*len(hidden))
			if offered[user][item] != 0 {
				recall += share
			}
			if slices.Contains(best, item) {
				popular += share
			}
		}
	}
	if f := report.Figures; math.Abs(f["recall"]-recall) > 1e-6 || math.Abs(f["popular_recall"]-popular) > 1e-6 || recall < 1.2*popular {
		t.Errorf("got %v, want %v and %v", f, recall, popular)
	}
}

const clicks = "who,what,timestamp\n10,2,1700000000\n10,7,1700000001\n2,7,1700000002\n2,007,1700000003\n9,x,1700000004\n"

// pairs returns the users and items of a job's rows.
func pairs(t *testing.T, task *recommend.Task, text string, job configs.Job) string {
	t.Helper()
	csv, _ := enginetest.Run(t, task, enginetest.Graph{Text: text}, job)
	var pairs []string
	for line := range strings.Lines(csv) {
		pairs = append(pairs, line[:strings.LastIndexByte(line, ',')])
	}
	return strings.Join(pairs[1:], " ")
}

func TestUsersAndItemsKeepTheirIDs(t *testing.T) {
	file := filepath.Join(t.TempDir(), "users.txt")
	if err := os.WriteFile(file, []byte("who\n9\n2\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for want, task := range map[string]*recommend.Task{
		"2,2 9,7 10,007": {Top: 1}, // 9 has no neighbour, and gets the most popular item
		"10,007 10,x":    {Users: []string{"10"}},
		"10,007 9,7 2,2": {Top: 1, Users: []string{"10"}, UsersFile: file},
	} {
		if got := pairs(t, task, clicks, configs.Job{}); got != want {
			t.Errorf("%+v: got %s, want %s", task, got, want)
		}
	}
	if got := pairs(t, &recommend.Task{Top: 1}, clicks, configs.Job{Sample: 2}); len(strings.Fields(got)) != 2 {
		t.Errorf("a sample of two users gets %s", got)
	}
}

func TestADislikeIsSeenButNotPassedOn(t *testing.T) {
	const text = "user,item,rating\nann,a,5\nann,b,-5\nbob,a,5\nbob,c,-5\nbob,d,1\ncy,b,5\ncy,e,5\ndi,c,1\n"
	if got := pairs(t, &recommend.Task{Users: []string{"ann"}}, text, configs.Job{}); got != "ann,d ann,c ann,e" {
		t.Errorf("got %s", got)
	}
}

func TestBadOptionsAreNamed(t *testing.T) {
	for naming, c := range map[string]struct {
		task recommend.Task
		job  configs.Job
	}{
		"--top":      {task: recommend.Task{Top: -1}},
		"--holdout":  {task: recommend.Task{Holdout: 1}},
		`no "7"`:     {task: recommend.Task{Users: []string{"7"}}},
		"--sample":   {recommend.Task{Users: []string{"2"}}, configs.Job{Sample: 1}},
		"is an item": {job: configs.Job{Sources: []string{"what:7"}}},
	} {
		_, _, err := enginetest.Try(t.Context(), &c.task, enginetest.Graph{Text: clicks}, c.job)
		if !errors.Is(err, fault.ErrInput) || !strings.Contains(err.Error(), naming) {
			t.Errorf("got %v, not an input error that names %s", err, naming)
		}
	}
}

func BenchmarkUsers(b *testing.B) {
	random := rand.New(rand.NewPCG(4, 4))
	const users = 1000
	g, seconds := randomTable(random, users, 10_000, 200_000, stars(random)).graph(), 0.0
	for b.Loop() {
		_, report := enginetest.Run(b, recommend.New(), g, configs.Job{})
		seconds += report.Seconds.Compute
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(1e3*seconds/float64(b.N*users), "ms/user")
}
