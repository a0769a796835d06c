package supervisor

import (
	"errors"
	"io/fs"
	"os"
	"path"

	"example.com/swarm/internal/wipe"
)

// makeTemp makes the plan's temp and home folders. The function that it
// returns removes them, and is to be called even after an error.
func makeTemp(plan Plan) (remove func(), err error) {
	remove = func() {}
	// The parent is opened now, because a mount namespace will hide it.
	parent, err := os.OpenRoot(path.Dir(plan.Temp))
	if err != nil {
		return remove, err
	}
	if err := os.Mkdir(plan.Temp, 0o700); err != nil {
		return remove, err
	}
	remove = func() {
		releaseTemp(plan)
		_ = wipe.In(parent, path.Base(plan.Temp)) // swarm tries again, and reports
	}
	return remove, makeHome(plan)
}

// emptyTemp puts the temp folder back as it was made. No command may be running.
func emptyTemp(plan Plan) error {
	if info, err := os.Lstat(plan.Temp); err != nil || info.Mode() != fs.ModeDir|0o700 {
		return fs.ErrInvalid
	}
	temp, err := os.OpenRoot(plan.Temp)
	if err != nil {
		return err
	}
	defer temp.Close()
	entries, err := fs.ReadDir(temp.FS(), ".")
	for _, entry := range entries {
		err = errors.Join(err, wipe.In(temp, entry.Name()))
	}
	if err != nil {
		return err
	}
	return makeHome(plan)
}

func makeHome(plan Plan) error {
	if err := os.Mkdir(plan.Home, 0o700); err != nil {
		return err
	}
	for name, text := range plan.Files {
		name = path.Join(plan.Home, name)
		if err := errors.Join(os.MkdirAll(path.Dir(name), 0o755), os.WriteFile(name, []byte(text), 0o600)); err != nil {
			return err
		}
	}
	for name, target := range plan.Links {
		if err := symlink(target, path.Join(plan.Home, name)); err != nil {
			return err
		}
	}
	return nil
}

func symlink(target, name string) error {
	if err := os.MkdirAll(path.Dir(name), 0o755); err != nil {
		return err
	}
	return os.Symlink(target, name)
}
