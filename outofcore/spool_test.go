package outofcore

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"strings"
	"testing"
	"unsafe"

	"golang.org/x/sync/errgroup"

	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/testkit/effort"
)

// noise supplies the content of records.
var noise = func() []byte {
	data := make([]byte, 2*MaxRecord)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return data
}()

type fixture struct {
	*Spool
	account *memory.Account
	parent  string
}

func newFixture(t testing.TB, segments int64, policy Policy) fixture {
	parent, account := t.TempDir(), memory.NewAccount(segments*segmentSize)
	f := fixture{NewSpool(account, NewDir(parent), policy), account, parent}
	t.Cleanup(func() {
		f.Close()
		if used := account.Usage().Used; used != 0 {
			t.Errorf("a closed spool holds %d bytes", used)
		}
		account.Close()
		must(t, f.dir.Close())
	})
	return f
}

type stored struct {
	Record
	want []byte
}

func put(log *Log, random *rand.Rand, longest int) (stored, error) {
	data := noise[random.IntN(MaxRecord):][:random.IntN(longest+1)]
	record, err := log.Append(data)
	return stored{record, data}, err
}

func (s stored) check(log *Log) error {
	return log.Read(s.Record, func(got []byte) error {
		if !bytes.Equal(got, s.want) {
			return errors.New("a record came back changed")
		}
		if len(got) > 0 && uintptr(unsafe.Pointer(&got[0]))%8 != 0 {
			return errors.New("a record is not aligned")
		}
		return nil
	})
}

// fill appends about a segment for every ten records.
func fill(t *testing.T, log *Log, count int) (records []stored) {
	t.Helper()
	random := rand.New(rand.NewPCG(1, 1))
	for range count {
		record, err := put(log, random, MaxRecord/5)
		must(t, err)
		records = append(records, record)
	}
	return records
}

func TestRecordsComeBackUnderAnyOrderOfUse(t *testing.T) {
	for _, policy := range []Policy{Auto, Always} {
		f, random := newFixture(t, 5, policy), rand.New(rand.NewPCG(2, 2))
		logs := []*Log{f.NewLog(memory.Messages), f.NewLog(memory.Residual)}
		var live [2][]stored
		for range effort.Trials(2000) {
			l := random.IntN(2)
			switch action := random.IntN(200); {
			case action == 0:
				logs[l].Clear()
				live[l] = nil
			case action < 100 || len(live[l]) == 0:
				record, err := put(logs[l], random, []int{0, 9, 70_000, MaxRecord}[random.IntN(4)])
				must(t, err)
				live[l] = append(live[l], record)
			default:
				i := random.IntN(len(live[l]))
				must(t, live[l][i].check(logs[l]))
				if action%2 == 0 {
					logs[l].Drop(live[l][i].Record)
					live[l] = append(live[l][:i], live[l][i+1:]...)
				}
			}
		}
		if f.Spilled() == 0 || f.Spilled() != f.dir.Written() {
			t.Errorf("%s: spilled %d bytes, wrote %d", policy, f.Spilled(), f.dir.Written())
		}
	}
}

func TestAppendAndReadWhileOthersReclaim(t *testing.T) {
	for _, policy := range []Policy{Auto, Always} {
		f := newFixture(t, 10, policy)
		log := f.NewLog(memory.Messages)
		const writers, each = 3, 300
		queue := make(chan stored, writers*each)
		var writing errgroup.Group
		for w := range uint64(writers) {
			writing.Go(func() error {
				random := rand.New(rand.NewPCG(w, 3))
				for range each {
					record, err := put(log, random, 100_000)
					if err != nil {
						return err
					}
					queue <- record
				}
				return nil
			})
		}
		var others errgroup.Group
		others.Go(func() error {
			for record := range queue {
				if err := record.check(log); err != nil {
					return err
				}
				log.Drop(record.Record)
			}
			return nil
		})
		others.Go(func() error {
			for range 200 {
				if _, err := (reclaimer{f.Spool}).Reclaim(); err != nil {
					return err
				}
			}
			return nil
		})
		err := writing.Wait()
		close(queue)
		must(t, errors.Join(err, others.Wait()))
		if len(log.segments) != 0 {
			t.Errorf("%s: %d segments outlived their records", policy, len(log.segments))
		}
	}
}

func TestPolicies(t *testing.T) {
	for policy, spills := range map[Policy]bool{Auto: false, Off: false, Always: true} {
		f := newFixture(t, 8, policy)
		log := f.NewLog(memory.Messages)
		records := fill(t, log, 50)
		if got := f.Spilled() > 0; got != spills {
			t.Errorf("%s with room to spare: spilled is %t", policy, got)
		}
		// Another user of the account wants nearly all of it.
		err := f.account.Charge(memory.State, 7*segmentSize)
		if policy == Off != errors.Is(err, memory.ErrLimit) {
			t.Errorf("%s when memory is short: %v", policy, err)
		}
		for _, record := range records {
			must(t, record.check(log))
		}
		if err == nil {
			f.account.Refund(memory.State, 7*segmentSize)
		}
	}
}

func TestRecordInUseIsNotSpilled(t *testing.T) {
	f := newFixture(t, 2, Auto)
	log := f.NewLog(memory.Messages)
	record := fill(t, log, 1)[0]
	must(t, log.Read(record.Record, func(data []byte) error {
		if err := f.account.Charge(memory.State, 2*segmentSize); !errors.Is(err, memory.ErrLimit) || !bytes.Equal(data, record.want) {
			return errors.Join(errors.New("the record was taken from its reader"), err)
		}
		return nil
	}))
}

func TestDiskSpaceIsReused(t *testing.T) {
	f := newFixture(t, 2, Auto)
	log := f.NewLog(memory.Messages)
	fill(t, log, 50)
	first := f.file.size.Load()
	for range 3 {
		log.Clear()
		fill(t, log, 50)
	}
	if size := f.file.size.Load(); size != first {
		t.Errorf("the file grew from %d to %d bytes", first, size)
	}
}

func TestMisuseIsAnError(t *testing.T) {
	f := newFixture(t, 2, Auto)
	log := f.NewLog(memory.Messages)
	record := fill(t, log, 1)[0]
	if _, err := log.Append(noise[:MaxRecord+1]); err == nil {
		t.Error("an oversized record was taken")
	}
	f.Close()
	// A frame may still arrive after its batch is abandoned.
	if _, err := log.Append(noise[:8]); err == nil || record.check(log) == nil {
		t.Error("a closed spool went on working")
	}
	log.Drop(record.Record)
	log.Clear()
}

func TestEachFailedOperationIsReportedAndLosesNothing(t *testing.T) {
	disk := NewFaultyDisk(t)
	for _, disk.Damage = range []bool{false, true} {
		for _, policy := range []Policy{Auto, Always} {
			n := 1
			for survivesFault(t, disk, n, policy) {
				n++
			}
			if n < 5 {
				t.Errorf("%s: only %d operations were tried", policy, n)
			}
		}
	}
}

// survivesFault repeats whichever call meets the fault, and reports whether one did.
func survivesFault(t *testing.T, disk *FaultyDisk, n int, policy Policy) bool {
	disk.Spoil(n)
	f, random := newFixture(t, 2, policy), rand.New(rand.NewPCG(4, 4))
	log, failures := f.NewLog(memory.Messages), 0
	twice := func(call func() error) {
		if err := call(); err != nil {
			if failures++; !strings.Contains(err.Error(), "--work-dir") {
				t.Errorf("operation %d: %v", n, err)
			}
			must(t, call())
		}
	}
	records := make([]stored, 12)
	for i := range records {
		twice(func() (err error) { records[i], err = put(log, random, MaxRecord/2); return err })
	}
	for _, record := range records {
		twice(func() error { return record.check(log) })
	}
	if disk.Struck() != (failures == 1) {
		t.Errorf("%s: operation %d caused %d errors", policy, n, failures)
	}
	must(t, f.dir.Close())
	wantEntries(t, f.parent, 0)
	f.Close()
	f.account.Trim()
	return disk.Struck()
}

func BenchmarkLog(b *testing.B) {
	const frame, frames = 64 << 10, 1024
	for _, policy := range []Policy{Off, Always} {
		b.Run(string(policy), func(b *testing.B) {
			log := newFixture(b, 128, policy).NewLog(memory.Messages)
			records := make([]Record, frames)
			b.SetBytes(frame * frames)
			for b.Loop() {
				for i := range records {
					var err error
					records[i], err = log.Append(noise[:frame])
					must(b, err)
				}
				for _, record := range records {
					must(b, log.Read(record, func([]byte) error { return nil }))
					log.Drop(record)
				}
			}
		})
	}
}

func TestALogsMemoryFollowsWhatItHolds(t *testing.T) {
	f := newFixture(t, 16, Always)
	log := f.NewLog(memory.Messages)
	const records = 50_000
	for i := range records {
		if _, err := log.Append(noise[:64]); err != nil {
			t.Fatal(err)
		}
		if used := f.account.Usage().Used; i == 0 && used > segmentSize/8 {
			t.Errorf("one short record takes %d bytes", used)
		}
	}
	// What is on disk still has an index in memory.
	if used := f.account.Usage().Used; used < records*indexBytes {
		t.Errorf("%d records are counted as %d bytes", records, used)
	}
	if log.Clear(); f.account.Usage().Used != 0 {
		t.Errorf("a cleared log holds %d bytes", f.account.Usage().Used)
	}
}
