package remote

import (
	"bytes"
	"encoding/json"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"example.com/swarm/tasks"
	"example.com/swarm/worker"
)

// gzipped matches the list of passed tests, whose bytes depend on Go's version.
var gzipped = regexp.MustCompile(`"tests":"[^"]*"`)

func TestOrdersKeepTheirReleasedFormat(t *testing.T) {
	for _, sample := range []struct {
		file  string
		order *order
		key   string // If it changed, a run could not pick up the jobs that an older one left.
	}{
		{"small-order.json", smallOrder(), "25949fd9e75c38ca59777675828025ac"},
		{"full-order.json", fullOrder(), "eb09cf49fe67b4d08e2ba30b642989ae"},
	} {
		var golden bytes.Buffer
		if err := json.Compact(&golden, must(os.ReadFile("testdata/format2/"+sample.file))); err != nil {
			t.Fatal(err)
		}
		if got := must(decodeOrder(golden.Bytes())); !reflect.DeepEqual(got, sample.order) {
			t.Errorf("%s is read as\n%s", sample.file, got.encode())
		}
		written := sample.order.encode()
		if !bytes.Equal(gzipped.ReplaceAll(written, nil), gzipped.ReplaceAll(golden.Bytes(), nil)) {
			t.Errorf("%s is now written as\n%s", sample.file, written)
		}
		if key := sample.order.key(); key != sample.key {
			t.Errorf("%s has the key %s, want %s", sample.file, key, sample.key)
		}
	}
}

func TestJournalsKeepTheirReleasedFormat(t *testing.T) {
	golden := slices.Collect(bytes.Lines(must(os.ReadFile("testdata/format2/journal.jsonl"))))
	for i, want := range sampleJournal() {
		line := bytes.TrimSpace(golden[i])
		if got := decodeEntry(line); !reflect.DeepEqual(got, want) {
			t.Errorf("%s is read as %+v", line, got)
		}
		if written := must(want.encode()); !bytes.Equal(written, line) {
			t.Errorf("%s is now written as %s", line, written)
		}
	}
}

func TestNoFieldOfTheFormatGoesByItsGoName(t *testing.T) {
	seen := map[reflect.Type]bool{}
	var visit func(reflect.Type)
	visit = func(typ reflect.Type) {
		if seen[typ] {
			return
		}
		seen[typ] = true
		switch typ.Kind() {
		case reflect.Pointer, reflect.Slice, reflect.Map:
			visit(typ.Elem())
		case reflect.Struct:
			for field := range typ.Fields() {
				if !field.IsExported() {
					continue
				}
				name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
				if name == "" && !field.Anonymous {
					t.Errorf("%s.%s needs a name in its json tag", typ, field.Name)
				}
				visit(field.Type)
			}
		}
	}
	visit(reflect.TypeFor[wireOrder]())
	visit(reflect.TypeFor[wireEntry]())
}

// staysHere lists the fields that are not sent on purpose, with the reason.
var staysHere = map[string]string{
	"Job.File.Path":        "It is a path on the coordinator's machine.",
	"Job.Checked.Recalled": "It speaks of the record of passes on the coordinator's machine.",
	"Job.Scope.Flaw":       "The coordinator refuses such a task before it makes a job.",
	"Outcome.Commit":       "The change travels as a bundle.",

	"Job.Checked.Failure.RewordsTests": "A check never sets it.",
	"Outcome.Refusal.RewordsTests":     "The worker has already turned it into advice in the detail.",
}

func TestEveryFieldOfAJobTravels(t *testing.T) {
	sent := order{Job: filled[worker.Job]()}
	var wire wireOrder
	if err := json.Unmarshal(sent.encode(), &wire); err != nil {
		t.Fatal(err)
	}
	wantSame(t, "Job", reflect.ValueOf(sent.Job), reflect.ValueOf(orderFromWire(wire).Job))
}

func TestEveryFieldOfAnOutcomeTravels(t *testing.T) {
	sent := filled[worker.Outcome]()
	job := jobFor("tasks: [Do it]")
	sent.Limit.Agent = doer(job)
	sent.Refusal.Reason = workerReasons[0]

	end := endingOf(sent, job)
	f := &follower{asked: job, end: decodeEntry(must(entry{Ending: &end}.encode())).Ending}
	wantSame(t, "Outcome", reflect.ValueOf(sent), reflect.ValueOf(must(f.outcome(t.Context()))))
}

// filled returns a value in which no exported field is empty, at any depth.
func filled[T any]() T {
	var value T
	fill(reflect.ValueOf(&value).Elem(), "")
	return value
}

func fill(v reflect.Value, name string) {
	switch {
	case v.Type() == reflect.TypeFor[json.RawMessage]():
		v.SetBytes([]byte("{}"))
	case v.Kind() == reflect.String:
		v.SetString(name)
	case v.Kind() == reflect.Bool:
		v.SetBool(true)
	case v.Kind() == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		fill(v.Elem(), name)
	case v.Kind() == reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		fill(v.Index(0), name)
	case v.Kind() == reflect.Map:
		key := reflect.New(v.Type().Key()).Elem()
		fill(key, name)
		item := reflect.New(v.Type().Elem()).Elem()
		fill(item, name)
		v.Set(reflect.MakeMap(v.Type()))
		v.SetMapIndex(key, item)
	case v.Kind() == reflect.Struct:
		for field, value := range v.Fields() {
			if field.IsExported() {
				fill(value, name+"."+field.Name)
			}
		}
		if v.Type() == reflect.TypeFor[tasks.Sandbox]() {
			// The open network and a list of hosts share one key. The released samples have the first.
			v.FieldByName("Network").SetBool(false)
		}
	default: // This panics unless v is a number.
		v.Set(reflect.ValueOf(len(name)).Convert(v.Type()))
	}
}

// wantSame names each field that did not arrive as it was sent.
func wantSame(t *testing.T, name string, sent, got reflect.Value) {
	t.Helper()
	switch {
	case staysHere[name] != "", reflect.DeepEqual(sent.Interface(), got.Interface()):
	case sent.Kind() == reflect.Pointer && !got.IsNil():
		wantSame(t, name, sent.Elem(), got.Elem())
	case sent.Kind() == reflect.Slice && got.Len() == 1:
		wantSame(t, name, sent.Index(0), got.Index(0))
	case sent.Kind() == reflect.Struct:
		for field, value := range sent.Fields() {
			if field.IsExported() {
				wantSame(t, name+"."+field.Name, value, got.FieldByIndex(field.Index))
			}
		}
	default:
		t.Errorf("%s is lost on its way over NATS; add it to wire.go and convert.go, or to staysHere", name)
	}
}
