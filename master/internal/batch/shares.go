package batch

// deal gives each team its first share, before any can take a second. Slices
// are all dealt now and in a fixed order, as a grain's residual stays with its team.
func (d *dispatcher) deal() {
	for turn := 0; len(d.left) > 0 && (turn < len(d.teams) || d.runner.Work.BySlices()); turn++ {
		d.give(d.cut(), d.teams[turn%len(d.teams)])
	}
}

func (d *dispatcher) cut() *share {
	rest := &d.left[0]
	s := &share{Batch: *rest}
	s.Count = min(d.shareSize(), rest.Count)
	if rest.First, rest.Count = rest.First+s.Count, rest.Count-s.Count; rest.Count == 0 {
		d.left = d.left[1:]
	}
	d.shares = append(d.shares, s)
	return s
}

func (d *dispatcher) give(s *share, team *teamRun) {
	s.team, team.waiting, team.unread = team, append(team.waiting, s), append(team.unread, s)
	if d.runner.resultsWait(d.batch) {
		team.held = append(team.held, s.Batch)
	}
	d.changed.Broadcast()
}

// take returns a team's next share, or nil once it will get none. An idle team
// stays until all rows are in, since it may inherit the share of a lost one.
func (d *dispatcher) take(team *teamRun) *share {
	d.mu.Lock()
	defer d.mu.Unlock()
	for len(team.waiting) == 0 {
		switch orphan := d.orphan(); {
		case d.failure != nil || team.lost:
			return nil
		case orphan != nil:
			d.give(orphan, team)
		case len(d.left) > 0:
			d.give(d.cut(), team)
		case len(d.shares) == 0 || len(d.runner.Fleet.Layout.Groups) == 1:
			return nil
		default:
			d.changed.Wait()
		}
	}
	s := team.waiting[0]
	team.waiting, team.taken = team.waiting[1:], team.taken+1
	return s
}

// orphan returns the oldest share that has lost its team.
func (d *dispatcher) orphan() *share {
	for i := 0; d.outcome.Lost != nil && i < len(d.shares); i++ {
		if s := d.shares[i]; s.team == nil {
			return s
		}
	}
	return nil
}

// shareSize is an even part of the round on a partitioned graph, where all of a
// share is in flight together. On a replicated one it shrinks toward the end of
// the batch, so that all teams finish together. It also keeps a share's rows
// within the link's window, so that a team need not wait for its turn to be read.
func (d *dispatcher) shareSize() int {
	teams, grain, bySlices := len(d.teams), d.batch.Grain, d.runner.Work.BySlices()
	even := (d.round + teams - 1) / teams
	switch replicated := d.replicated(); {
	case replicated && bySlices:
		return grain
	case even <= grain && !bySlices:
		return even
	case !replicated:
		return (even + grain - 1) / grain * grain
	case d.runner.rowBytes == 0:
		return grain
	}
	size := int(min(float64(countSources(d.left)/(2*teams)), float64(d.teams[0].Window()/4)/d.runner.rowBytes))
	return max(size/grain, 1) * grain
}
