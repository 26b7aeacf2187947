// Package raw views flat arrays as bytes and back without copying. Frames and
// files are little-endian, as is every machine that Volley builds for.
package raw

import "unsafe"

// Bytes returns the memory of items. T must hold no pointers.
func Bytes[T any](items []T) []byte {
	var item T
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(items))), len(items)*int(unsafe.Sizeof(item)))
}

// As returns the whole items that data holds. T must hold no pointers, and
// data must be aligned for it.
func As[T any](data []byte) []T {
	var item T
	count := len(data) / int(unsafe.Sizeof(item))
	if count == 0 {
		return nil
	}
	return unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(data))), count)
}

// SizeOf returns the bytes that one T takes in an array.
func SizeOf[T any]() int {
	var item T
	return int(unsafe.Sizeof(item))
}
