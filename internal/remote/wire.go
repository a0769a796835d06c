package remote

import (
	"time"

	"example.com/swarm/gitops"
	"example.com/swarm/internal/event"
	"example.com/swarm/internal/proof/results"
	"example.com/swarm/tasks"
)

// The types in this file are the format of what crosses NATS. Machines with
// different releases read it, so a tag never changes, and a new field is omitted
// when it is empty. convert.go copies between them and the types that swarm
// works with, which are therefore free to change.
//
// Three formats that are fixed elsewhere are used as they are: the JSON form of
// a task file, the events of the run log, and the stored list of passed tests.

type wireOrder struct {
	Format int         `json:"Format,omitempty"`
	Repo   string      `json:"Repo"`
	Target string      `json:"Target"`
	Branch string      `json:"Branch"`
	Job    wireJob     `json:"Job"`
	Tip    gitops.Hash `json:"Tip,omitempty"`
	Base   []byte      `json:"Base,omitempty"`
}

type wireJob struct {
	Attempt int          `json:"Attempt"`
	Base    gitops.Hash  `json:"Base"`
	Since   gitops.Hash  `json:"Since"`
	Ahead   bool         `json:"Ahead,omitempty"`
	Checked *wireChecked `json:"Checked,omitempty"`
	Relief  bool         `json:"Relief,omitempty"`
	File    *tasks.File  `json:"File"`
	Brief   wireBrief    `json:"Brief"`
	Scope   wireScope    `json:"Scope"`
}

type wireChecked struct {
	Commit   gitops.Hash    `json:"commit"`
	Failure  *wireRefusal   `json:"failure,omitempty"`
	Modified []string       `json:"modified,omitempty"`
	Created  []string       `json:"created,omitempty"`
	Passed   results.Passed `json:"passed,omitempty"`
	Skipped  results.Passed `json:"skipped,omitempty"`
	NoTests  bool           `json:"no_tests,omitempty"`
	Took     time.Duration  `json:"took"`
	CPU      time.Duration  `json:"cpu"`
}

type wireBrief struct {
	Task    tasks.Task   `json:"Task"`
	Check   string       `json:"Check"`
	Protect []string     `json:"Protect"`
	Guide   string       `json:"Guide,omitempty"`
	Needs   []wireNote   `json:"Needs"`
	Landed  []wireNote   `json:"Landed"`
	Held    []wireNote   `json:"Held"`
	Earlier *wireEarlier `json:"Earlier"`
}

type wireNote struct {
	Task string `json:"Task"`
	Text string `json:"Text"`
}

type wireEarlier struct {
	Reason event.Reason `json:"Reason"`
	Detail string       `json:"Detail"`
	Output string       `json:"Output"`
	Diff   string       `json:"Diff"`
	Carry  string       `json:"Carry,omitempty"`
}

type wireScope struct {
	Owns     []string   `json:"Owns"`
	Extends  []string   `json:"Extends"`
	Protect  []string   `json:"Protect"`
	Tests    []string   `json:"Tests"`
	TaskFile string     `json:"TaskFile"`
	Check    string     `json:"Check"`
	Lines    int        `json:"Lines"`
	Bytes    int        `json:"Bytes"`
	Flags    bool       `json:"Flags,omitempty"`
	Approved bool       `json:"Approved,omitempty"`
	Written  []string   `json:"Written,omitempty"`
	Peers    []wirePeer `json:"Peers"`
	Trust    []string   `json:"Trust"`
	Seen     []string   `json:"Seen,omitempty"`
}

type wirePeer struct {
	ID   string   `json:"ID"`
	Owns []string `json:"Owns,omitempty"`
	Goal string   `json:"Goal,omitempty"`
}

type wireEntry struct {
	Base     gitops.Hash  `json:"base,omitempty"`
	Stop     bool         `json:"stop,omitempty"`
	Delivery int          `json:"delivery,omitempty"`
	Worker   string       `json:"worker,omitempty"`
	Event    *event.Event `json:"event,omitempty"`
	Ending   *wireEnding  `json:"ending,omitempty"`
}

type wireEnding struct {
	Bundle  bool         `json:"bundle,omitempty"`
	Refusal *wireRefusal `json:"refusal,omitempty"`
	Limit   *wireLimit   `json:"limit,omitempty"`
	Error   string       `json:"error,omitempty"`
	Stopped bool         `json:"stopped,omitempty"`
	Deadly  bool         `json:"deadly,omitempty"`
}

type wireRefusal struct {
	Reason event.Reason `json:"Reason"`
	Detail string       `json:"Detail"`
	Output string       `json:"Output"`
	Final  bool         `json:"Final,omitempty"`
	GaveUp bool         `json:"GaveUp,omitempty"`
}

type wireLimit struct {
	Agent  string        `json:"Agent"`
	Words  string        `json:"Words"`
	After  time.Duration `json:"After"`
	Waited time.Duration `json:"Waited"`
}
