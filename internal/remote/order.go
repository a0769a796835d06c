package remote

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/agent"
	"example.com/swarm/internal/proof"
	"example.com/swarm/internal/redact"
	"example.com/swarm/internal/rules"
	"example.com/swarm/tasks"
	"example.com/swarm/worker"
)

// order is a job with all that a worker on another machine needs for it.
type order struct {
	Format int
	Repo   string // a URL or an absolute path
	Target string // the branch that work is meant for
	Branch string // the branch that it lands on, which starts from Target
	Job    worker.Job
	// For a job that is ahead: the branch's tip, and a bundle of its Base.
	Tip  gitops.Hash
	Base []byte
}

// newOrder leaves out of a job all that its worker can do without, and every
// key. The error is about a key that the job cannot do without.
func newOrder(r Run, job worker.Job) (*order, error) {
	o := &order{Format: format, Repo: withoutLogin(cmp.Or(r.Target.URL, r.Target.Checkout)), Target: r.Target.Branch, Branch: r.Branch, Job: job}
	o.Job.Brief = redacted(job.Brief, r.Keys)
	if job.Checked != nil && job.Checked.Failure != nil { // its output is of no use there
		o.Job.Checked = &proof.Checked{Failure: &rules.Refusal{Reason: job.Checked.Failure.Reason}}
	}

	file := *job.File
	file.Repo, file.Branch, file.Workers, file.Tasks = "", "", 0, nil
	file.Agents, file.Tools = map[string]tasks.Agent{}, map[string]tasks.Tool{}
	o.Job.File = &file
	names := []string{file.Review, doer(job)}
	for _, name := range job.File.Agents[doer(job)].Tools {
		tool := job.File.Tools[name]
		tool.Description, tool.MCP = r.Keys.Text(tool.Description), alias(tool.MCP)
		file.Tools[name], names = tool, append(names, tool.Agent)
	}
	for _, name := range names {
		if name == "" {
			continue
		}
		a := job.File.Agents[name]
		for header := range a.Headers {
			if redact.KeyLike(strings.ReplaceAll(header, "-", "_")) {
				return nil, fmt.Errorf("agent %s has a key in its header %s", name, header)
			}
		}
		a.Instructions, a.BaseURL = r.Keys.Text(a.Instructions), alias(a.BaseURL)
		file.Agents[name] = a
	}
	return o, findKey(o.encode(), r.Keys)
}

// doer names the agent of a job's attempt, if it has one.
func doer(job worker.Job) string {
	agents := job.Brief.Task.Agent
	if len(agents) == 0 {
		return ""
	}
	return agents[min(max(job.Attempt, 1), len(agents))-1]
}

func redacted(b agent.Brief, keys *redact.Redactor) agent.Brief {
	b.Task.Goal = keys.Text(b.Task.Goal)
	for _, notes := range []*[]agent.Note{&b.Needs, &b.Landed} {
		*notes = slices.Clone(*notes)
		for i, note := range *notes {
			(*notes)[i].Text = keys.Text(note.Text)
		}
	}
	if e := b.Earlier; e != nil {
		b.Earlier = &agent.Earlier{Reason: e.Reason, Detail: keys.Text(e.Detail), Output: keys.Text(e.Output), Diff: keys.Text(e.Diff)}
		b.Earlier.Carry = keys.Patch(e.Carry)
	}
	return b
}

// findKey looks at each string as it was, since JSON may escape part of a key.
func findKey(data []byte, keys *redact.Redactor) error {
	for tokens := json.NewDecoder(bytes.NewReader(data)); ; {
		token, err := tokens.Token()
		if err != nil {
			return nil // the end
		}
		if text, ok := token.(string); ok {
			if what, found := keys.Find(text); found {
				return fmt.Errorf("its commands or settings hold %s", what)
			}
		}
	}
}

var (
	sshPassword = regexp.MustCompile(`^(ssh://[^/:@]*):[^/]*@`)
	urlLogin    = regexp.MustCompile(`^((?i:https?|ftps?|git)://)(?:[^/]*@)?([^?]*).*`)
)

// withoutLogin removes the credentials from the address of a repository.
func withoutLogin(address string) string {
	return urlLogin.ReplaceAllString(sshPassword.ReplaceAllString(address, "$1@"), "$1$2")
}

func isURL(text string) bool {
	return strings.HasPrefix(strings.ToLower(text), "http://") || strings.HasPrefix(strings.ToLower(text), "https://")
}

// alias stands in for a URL, any part of which but the host may be a key. A
// worker calls only URLs that it was given itself, and knows them by their
// aliases. Text that is no URL stays as it is.
func alias(text string) string {
	if !isURL(text) {
		return text
	}
	u, err := url.Parse(text)
	if err != nil {
		return "http://invalid"
	}
	return fmt.Sprintf("%s://%s#%s", u.Scheme, strings.ToLower(u.Host), digest([]byte(strings.TrimRight(u.Path, "/")+"?"+u.RawQuery)))
}

func digest(data []byte) string { return fmt.Sprintf("%.16x", sha256.Sum256(data)) }

func (o *order) encode() []byte {
	data, _ := json.Marshal(orderToWire(*o)) // it was read from a task file, and the JSON in it was checked then
	return data
}

// key is the same for every run that wants the same work done.
func (o *order) key() string {
	file := *o.Job.File
	file.Budget, file.Agents, file.Tools = tasks.Budget{}, nil, nil // the last two differ by attempt
	job := worker.Job{File: &file, Brief: agent.Brief{Task: o.Job.Brief.Task}}
	return digest((&order{Repo: o.Repo, Branch: o.Branch, Job: job}).encode())
}

var (
	hashForm   = regexp.MustCompile(`^([0-9a-f]{40})?$`)
	branchForm = regexp.MustCompile(`^[^\x00- :*?\[\\^~]+$`)
	// A path, a URL, or host:path. Git would take anything else for an option,
	// or for the name of a program to run.
	repoForm = regexp.MustCompile(`^(/|(https?|ssh|git|file)://[^-]|[\w][\w.@-]*:[^:/]|[\w][\w.@-]*:/[^/])`)
)

// decodeOrder reads an order from anyone.
func decodeOrder(data []byte) (*order, error) {
	var head struct {
		Format int `json:"Format"`
	}
	if json.Unmarshal(data, &head) == nil && head.Format > format {
		return nil, fmt.Errorf("the job has format %d, and this worker knows up to %d; upgrade swarm on the worker", head.Format, format)
	}
	var wire wireOrder
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields() // a setting that this worker does not know would go unheeded
	if err := decoder.Decode(&wire); err != nil {
		return nil, err
	}
	o := orderFromWire(wire)
	task := o.Job.Brief.Task
	switch limits := task.Limits; {
	case !repoForm.MatchString(o.Repo):
		return nil, errors.New("its repository is neither a URL nor an absolute path")
	case !branchForm.MatchString(o.Target), !branchForm.MatchString(o.Branch):
		return nil, errors.New("it names no valid branch")
	case !hashForm.MatchString(string(o.Job.Base)), !hashForm.MatchString(string(o.Job.Since)), !hashForm.MatchString(string(o.Tip)):
		return nil, errors.New("its base is no commit")
	case o.Job.File == nil, task.ID == "", o.Job.Attempt < 1:
		return nil, errors.New("it lacks its settings, its task or its attempt")
	case (task.Run == "") == (doer(o.Job) == ""):
		return nil, errors.New("it needs either an agent or a command to run")
	case limits.Steps < 1, min(limits.Time, limits.Command, limits.Check, o.Job.File.Limits.Check) <= 0:
		return nil, errors.New("it lacks a limit")
	}
	return &o, nil
}
