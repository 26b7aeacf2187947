package vector

import "encoding/binary"

// Collect clears the flags that are set from index from on, and lists them in
// room, which must hold at least 8. It stops when room is nearly full, and
// returns the index at which to go on.
func Collect(room []uint32, flags []byte, from int) (found []uint32, next int) {
	n := 0
	for ; from+8 <= len(flags); from += 8 {
		eight := flags[from : from+8]
		if binary.LittleEndian.Uint64(eight) == 0 {
			continue
		}
		if n+8 > len(room) {
			return room[:n], from
		}
		for i, flag := range eight {
			room[n] = uint32(from + i)
			n += int(flag)
		}
		binary.LittleEndian.PutUint64(eight, 0)
	}
	for ; from < len(flags) && n < len(room); from++ {
		room[n] = uint32(from)
		n += int(flags[from])
		flags[from] = 0
	}
	return room[:n], from
}
