//go:build !linux

package machine

import "github.com/KimMachineGun/automemlimit/memlimit"

func leftByUlimit() (uint64, error) { return 0, memlimit.ErrNoLimit }
