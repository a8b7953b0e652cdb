package state

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
	"time"
)

func TestSavingADateReplacesAnEarlierOrALaterOne(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new")
	path := filepath.Join(dir, DateFile)
	if _, err := LoadDate(path); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("before the first save: %v", err)
	}
	for _, years := range []int{-1, 1, 0} {
		err := SaveDate(dir)
		date, loadErr := LoadDate(path)
		if err != nil || loadErr != nil || time.Since(date).Abs() > time.Hour {
			t.Fatalf("saved %v: %v, %v", date, err, loadErr)
		}
		if err := os.Chtimes(path, date, date.AddDate(years, 0, 0)); err != nil {
			t.Fatal(err)
		}
	}
}
