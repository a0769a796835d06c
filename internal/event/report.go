package event

// Report is how a run ended.
type Report struct {
	Version     int      `json:"version"`
	Run         string   `json:"run"`
	Branch      string   `json:"branch"`
	Base        string   `json:"base"`
	Head        string   `json:"head"`
	Seconds     float64  `json:"seconds"`
	CheckRuns   int      `json:"check_runs"`
	PullRequest string   `json:"pull_request,omitempty"` // its URL
	Error       string   `json:"error,omitempty"`        // why the run could not start or go on
	Tasks       []Result `json:"tasks"`
}

// OK reports whether the run went to its end and every task succeeded.
func (r *Report) OK() bool {
	for _, t := range r.Tasks {
		if !t.Status.OK() {
			return false
		}
	}
	return r.Error == ""
}

// Interrupted is the error in the report of a run that was told to stop. Run logs hold these
// words, so they must stay.
const Interrupted = "interrupted; run it again to carry on"

// Result is how a task ended.
type Result struct {
	ID         string `json:"id"`
	Status     Status `json:"status"`
	Reason     Reason `json:"reason"`
	Detail     string `json:"detail"` // a sentence for a person
	Commit     string `json:"commit"`
	Attempts   int    `json:"attempts"`
	Starts     int    `json:"starts"`               // every start of its agent or command, also those that did not count
	Proven     bool   `json:"proven"`               // its test fails without the change and passes with it; see NoBreak
	Proof      string `json:"proof,omitempty"`      // how it was proven, or why not
	Approvable bool   `json:"approvable,omitempty"` // swarm approve can land its change
	Usage
	Patch string `json:"patch"` // a file that holds work which did not land
	// SetAside is the folder that holds the files of the last attempt whose work could not be
	// committed, as on a full disk.
	SetAside string `json:"set_aside,omitempty"`
}

// NoBreak is in the note on a proof whose test only went from red to green, as with a
// lint fix. Nothing has shown that such a test would notice wrong code. Run logs and
// saved changes hold these words, so they must stay.
const NoBreak = "and no break applied"

// Verified is the judgement of swarm verify.
type Verified struct {
	Version int    `json:"version"`
	OK      bool   `json:"ok"` // the change could land
	Proven  bool   `json:"proven"`
	Reason  Reason `json:"reason"` // empty also if no judgement could be made
	Detail  string `json:"detail"` // why it is refused, how it is proven, or why it is not
}

// Usage is what was spent on models.
type Usage struct {
	InputTokens  int     `json:"input_tokens"`
	CachedTokens int     `json:"cached_tokens"` // the part of InputTokens that the provider had cached
	OutputTokens int     `json:"output_tokens"`
	Cost         float64 `json:"cost"` // dollars
}

// Add adds more to u.
func (u *Usage) Add(more Usage) {
	u.InputTokens += more.InputTokens
	u.CachedTokens += more.CachedTokens
	u.OutputTokens += more.OutputTokens
	u.Cost += more.Cost
}

// Tokens counts input and output together.
func (u *Usage) Tokens() int { return u.InputTokens + u.OutputTokens }

// Status is the way a task ended.
type Status string

// The statuses.
const (
	Landed    Status = "landed"    // pushed by this run
	Proposed  Status = "proposed"  // on the branch of a pull request
	Done      Status = "done"      // pushed by another run
	Unchanged Status = "unchanged" // there was nothing to change
	Declined  Status = "declined"  // it landed, and a person has reverted it
	Failed    Status = "failed"
	Skipped   Status = "skipped"   // never started
	Cancelled Status = "cancelled" // the run stopped first
)

// OK reports whether s counts as success.
func (s Status) OK() bool {
	return s == Landed || s == Proposed || s == Done || s == Unchanged || s == Declined
}

// Reason is why a task, or one attempt at it, did not succeed.
type Reason string

// The reasons.
const (
	ReasonOwnership  Reason = "ownership"
	ReasonNoRed      Reason = "no-red"
	ReasonNoGreen    Reason = "no-green"
	ReasonWeakTest   Reason = "weak-test"
	ReasonLostTests  Reason = "lost-tests"
	ReasonGaveUp     Reason = "gave-up"
	ReasonBrokeTests Reason = "broke-tests"
	ReasonTooLarge   Reason = "too-large"
	ReasonSecret     Reason = "secret"
	ReasonReview     Reason = "review"
	ReasonCheck      Reason = "check"
	ReasonConflict   Reason = "conflict"
	ReasonPush       Reason = "push"
	ReasonSetup      Reason = "setup"
	ReasonAgent      Reason = "agent"
	ReasonLimit      Reason = "limit"
	ReasonBudget     Reason = "budget"
	ReasonDependency Reason = "dependency"
)
