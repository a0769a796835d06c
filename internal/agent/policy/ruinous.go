package policy

import (
	"errors"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

var (
	disk      = regexp.MustCompile(`^/dev/(sd|hd|vd|xvd|nvme|mmcblk|r?disk|mapper/)`)
	formatter = regexp.MustCompile(`^(mkfs(\..*)?|mke2fs|mkswap|wipefs|fdisk|sfdisk|parted)$`)
	system    = regexp.MustCompile(`^/(bin|boot|dev|etc|home|lib|lib64|opt|root|sbin|usr|var|Users|System|Library)$`)
)

// ruinous refuses the commands that no list can allow.
func (j *judge) ruinous(args []string) error {
	name, rest := path.Base(args[0]), args[1:]
	recursive := hasFlag(rest, "rR") || slices.Contains(rest, "--recursive")
	why := ""
	switch {
	case slices.Contains([]string{"sudo", "sudoedit", "doas", "su", "pkexec"}, name):
		why = "asks for another user's rights\nhint: run it as you are, and install tools inside the worktree"
	case slices.Contains([]string{"shutdown", "reboot", "halt", "poweroff"}, name):
		why = "would stop the machine"
	case formatter.MatchString(name), name == "dd" && slices.ContainsFunc(rest, writesDisk):
		why = "would overwrite a disk"
	case name == "kill" && len(rest) > 1 && rest[len(rest)-1] == "-1":
		why = "would signal every process\nhint: name the process by its id"
	case name == "rm" && recursive && j.reaches(operands(rest), j.worktree, j.worktree+"/.git", home):
		why = "would delete the worktree, the home folder or the system\nhint: name the files to remove"
	case slices.Contains([]string{"chmod", "chown", "chgrp"}, name) && recursive && j.reaches(operands(rest), home):
		why = "would change the whole home folder or the system\nhint: name the files to change"
	case name == "swarm" && startsWorkers(rest):
		why = "would start workers from a worker\nhint: do this one task yourself"
	default:
		return nil
	}
	return fmt.Errorf("refused: %q %s", show(args), why)
}

func writesDisk(arg string) bool {
	target, ok := strings.CutPrefix(arg, "of=")
	return ok && disk.MatchString(target)
}

func startsWorkers(args []string) bool {
	if slices.Contains(args, "--help") || slices.Contains(args, "-h") {
		return false
	}
	args = operands(args)
	return len(args) > 0 && slices.Contains([]string{"run", "do", "plan", "serve", "worker"}, args[0])
}

// reaches reports whether a target is a system folder, or is or holds one of precious.
func (j *judge) reaches(targets []string, precious ...string) bool {
	for _, target := range targets {
		if target == "" {
			continue
		}
		place := j.locate(target)
		if path.Base(place) == "*" {
			place = path.Dir(place)
		}
		holds := func(p string) bool { return strings.HasPrefix(p+"/", place+"/") }
		if place == "/" || system.MatchString(place) || slices.ContainsFunc(precious, holds) {
			return true
		}
	}
	return false
}

// locate returns the path that target names from the current folder.
func (j *judge) locate(target string) string {
	if path.IsAbs(target) || strings.HasPrefix(target, unknown) {
		return path.Clean(target)
	}
	return path.Join(j.dir, target)
}

var errDownload = errors.New("refused: the command runs a download as a script\nhint: use a package manager, or save the file and read it first")

// ruinousShape refuses what is ruinous in how its commands are joined.
func ruinousShape(node syntax.Node) error {
	switch node := node.(type) {
	case *syntax.Redirect:
		if node.Word != nil && strings.Contains(node.Op.String(), ">") && disk.MatchString(unquote(node.Word.Parts, bareEscape)) {
			return errors.New("refused: the command would overwrite a disk")
		}
	case *syntax.FuncDecl:
		if node.Name != nil && forksItself(node) {
			return errors.New("refused: the command is a fork bomb")
		}
	case *syntax.BinaryCmd:
		if isPipe(node) && runs(node.Y, readsScript) && runs(node.X, downloads) {
			return errDownload
		}
	case *syntax.Stmt:
		if runsSubstitution(words(node)) && runs(node, downloads) {
			return errDownload
		}
	}
	return nil
}

func isPipe(cmd *syntax.BinaryCmd) bool { return cmd.Op == syntax.Pipe || cmd.Op == syntax.PipeAll }

// forksItself reports whether a function calls itself in the background or on both sides of a pipe.
func forksItself(f *syntax.FuncDecl) bool {
	itself := func(args []string) bool { return args[0] == f.Name.Value }
	for node := range syntax.Preorder(f.Body) {
		if stmt, ok := node.(*syntax.Stmt); ok && stmt.Background && runs(stmt, itself) {
			return true
		}
		if cmd, ok := node.(*syntax.BinaryCmd); ok && isPipe(cmd) && runs(cmd.X, itself) && runs(cmd.Y, itself) {
			return true
		}
	}
	return false
}

// runs reports whether a command below root, or one that it wraps, matches.
func runs(root syntax.Node, match func(args []string) bool) bool {
	for node := range syntax.Preorder(root) {
		stmt, ok := node.(*syntax.Stmt)
		if !ok {
			continue
		}
		for queue := [][]string{words(stmt)}; len(queue) > 0; queue = queue[1:] {
			if args := queue[0]; len(args) > 0 {
				if match(args) {
					return true
				}
				queue = append(queue, wrapped(args)...)
			}
		}
	}
	return false
}

func downloads(args []string) bool {
	return slices.Contains([]string{"curl", "wget"}, path.Base(args[0]))
}

// readsScript reports whether args runs its standard input as a program.
func readsScript(args []string) bool {
	if slices.Contains([]string{"python", "python3", "node", "perl", "ruby"}, path.Base(args[0])) {
		return len(args) == 1 || args[1] == "-"
	}
	text, ok := inlineScript(args, unknown)
	return ok && text == unknown && !hasFlag(args[1:], "c")
}

// runsSubstitution reports whether the script that args runs comes from an
// expansion, as in sh -c "$(...)" and sh <(...).
func runsSubstitution(args []string) bool {
	if len(args) == 0 || !slices.Contains(shells, path.Base(args[0])) && !slices.Contains([]string{"eval", "source", "."}, args[0]) {
		return false
	}
	args = operands(args[1:])
	return len(args) == 0 || args[0] == unknown
}
