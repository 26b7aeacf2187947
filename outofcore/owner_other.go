//go:build !unix

package outofcore

// isOwn leaves it to the system's permissions to guard other users' folders.
func isOwn(string) bool { return true }
