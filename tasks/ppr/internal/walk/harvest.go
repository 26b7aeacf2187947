package walk

import (
	"cmp"
	"errors"

	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/tasks"
)

var errStops = errors.New("the stored stops of the walks do not belong to this job")

// Harvest implements [tasks.Kernel].
func (k *kernel) Harvest(rows tasks.Rows) (err error) {
	for cohort := uint32(0); len(k.members(k.batch, cohort)) > 0 && err == nil; cohort++ {
		if k.isLast() {
			err = k.report(cohort, rows)
		} else {
			err = k.pack(cohort)
		}
		err = cmp.Or(err, k.env.Context.Err())
	}
	return err
}

// residualKey numbers a cohort of the batch within the whole job.
func (k *kernel) residualKey(cohort uint32) uint32 {
	return uint32(k.batch.First/int(k.Cohort)) + cohort
}

func (k *kernel) readStops(cohort uint32, use func(stops []uint32) error) error {
	return k.env.Scratch.Read(cohort, func(record []byte) error { return use(raw.As[uint32](record)) })
}

// pack keeps the stops of a cohort for the batch that runs its last walks.
func (k *kernel) pack(cohort uint32) error {
	key := k.residualKey(cohort)
	if err := k.readStops(cohort, func(stops []uint32) error { return k.packer.add(key, stops) }); err != nil {
		return err
	}
	return k.packer.flush(key)
}

// report ranks the stops of each source of a cohort.
func (k *kernel) report(cohort uint32, rows tasks.Rows) error {
	if k.batch.SliceFrom > 0 {
		if err := k.packer.unpack(k.residualKey(cohort), k.histogram.add); err != nil {
			return err
		}
	}
	if err := k.readStops(cohort, k.histogram.add); err != nil {
		return err
	}
	for member := range k.members(k.batch, cohort) {
		if err := k.histogram.emit(member, rows, int(cohort)*int(k.Cohort)+member); err != nil {
			return err
		}
	}
	return nil
}
