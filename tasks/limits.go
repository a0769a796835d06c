package tasks

import (
	"cmp"
	"encoding/json"
	"strings"
	"time"

	"example.com/swarm/tasks/internal/document"
)

const (
	maxTime    = 7 * 24 * time.Hour
	maxDollars = 1e6
	minMemory  = 1e6
)

var (
	limitsShape = document.Shape{
		Name:    "limits",
		Keys:    []string{"attempts", "steps", "time", "command", "check", "lines", "bytes", "wait", "tokens", "memory"},
		Instead: map[string]string{"timeout": "time", "retries": "attempts", "turns": "steps", "cost": "budget: {cost: …}"},
	}
	budgetShape = document.Shape{Name: "budget", Keys: []string{"tokens", "cost"}}
)

func readLimits(v document.Value, base Limits) Limits {
	keys, _ := v.Fields(limitsShape)
	return Limits{
		Attempts: cmp.Or(keys["attempts"].Count(1000), base.Attempts),
		Steps:    cmp.Or(keys["steps"].Count(100_000), base.Steps),
		Time:     cmp.Or(keys["time"].Duration(maxTime), base.Time),
		Command:  cmp.Or(keys["command"].Duration(maxTime), base.Command),
		Check:    cmp.Or(keys["check"].Duration(maxTime), base.Check),
		Lines:    cmp.Or(keys["lines"].Count(1e9), base.Lines),
		Bytes:    cmp.Or(keys["bytes"].Size(1e12), base.Bytes),
		Wait:     cmp.Or(keys["wait"].Duration(maxTime), base.Wait),
		Tokens:   cmp.Or(keys["tokens"].Count(1e12), base.Tokens),
		Memory:   cmp.Or(readMemory(keys["memory"]), base.Memory),
	}
}

func readMemory(v document.Value) int {
	size := v.Size(1e12)
	if size > 0 && size < minMemory {
		v.Errorf("memory is in bytes, and no command can run in %d\nhint: give it a unit, as in 512MiB or 4GB", size)
	}
	return size
}

func readBudget(v document.Value) Budget {
	keys, _ := v.Fields(budgetShape)
	return Budget{Tokens: keys["tokens"].Count(1e12), Cost: keys["cost"].Number(1e-6, maxDollars)}
}

// limitsJSON is Limits with its durations as text.
type limitsJSON struct {
	Attempts int      `json:"attempts,omitempty"`
	Steps    int      `json:"steps,omitempty"`
	Time     duration `json:"time,omitempty"`
	Command  duration `json:"command,omitempty"`
	Check    duration `json:"check,omitempty"`
	Lines    int      `json:"lines,omitempty"`
	Bytes    int      `json:"bytes,omitempty"`
	Wait     duration `json:"wait,omitempty"`
	Tokens   int      `json:"tokens,omitempty"`
	Memory   int      `json:"memory,omitempty"`
}

// MarshalJSON writes durations as a task file does, such as "20m", and leaves
// out limits that are zero.
func (l Limits) MarshalJSON() ([]byte, error) {
	return json.Marshal(limitsJSON{
		Attempts: l.Attempts,
		Steps:    l.Steps,
		Time:     duration(l.Time),
		Command:  duration(l.Command),
		Check:    duration(l.Check),
		Lines:    l.Lines,
		Bytes:    l.Bytes,
		Wait:     duration(l.Wait),
		Tokens:   l.Tokens,
		Memory:   l.Memory,
	})
}

// UnmarshalJSON reads what MarshalJSON wrote.
func (l *Limits) UnmarshalJSON(data []byte) error {
	var j limitsJSON
	if err := json.Unmarshal(data, &j); err != nil {
		return err
	}
	*l = Limits{
		Attempts: j.Attempts,
		Steps:    j.Steps,
		Time:     time.Duration(j.Time),
		Command:  time.Duration(j.Command),
		Check:    time.Duration(j.Check),
		Lines:    j.Lines,
		Bytes:    j.Bytes,
		Wait:     time.Duration(j.Wait),
		Tokens:   j.Tokens,
		Memory:   j.Memory,
	}
	return nil
}

type duration time.Duration

var zeroUnits = strings.NewReplacer("h0m0s", "h", "m0s", "m")

func (d duration) MarshalText() ([]byte, error) {
	return []byte(zeroUnits.Replace(time.Duration(d).String())), nil
}

func (d *duration) UnmarshalText(text []byte) error {
	parsed, err := time.ParseDuration(string(text))
	*d = duration(parsed)
	return err
}
