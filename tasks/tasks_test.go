package tasks_test

import (
	"errors"
	"reflect"
	"testing"

	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/internal/testkit/doctest"
	"github.com/volley/volley/tasks"
)

func TestTheCommentListsTheMembersOfMemory(t *testing.T) {
	doctest.ListsMembers(t, "memory.go", "Memory", reflect.TypeFor[*tasks.Memory]())
}

func TestOnceKeepsAValueButNoFailure(t *testing.T) {
	account := memory.NewAccount(memory.Unlimited)
	defer account.Close()
	cache, builds := tasks.NewCache(account), 0
	build := func(m *tasks.Memory) (int, error) {
		_, err := tasks.Alloc[byte](m, 64)
		if builds++; builds == 1 {
			err = errors.New("not yet")
		}
		return builds, err
	}
	if _, err := tasks.Once(cache, "x", build); err == nil || account.Usage().Used != 0 {
		t.Errorf("a failed build gave %v, and left %d bytes", err, account.Usage().Used)
	}
	for range 2 {
		if got, err := tasks.Once(cache, "x", build); got != 2 || err != nil || account.Usage().Used != 64 {
			t.Errorf("got %d, %v, with %d bytes held", got, err, account.Usage().Used)
		}
	}
}
