package message

import (
	"strings"
)

// Notes travel in the message of a finished change, so that they stay with it
// over a network and between runs. They are a worker's word.
type Notes struct {
	Proven bool
	Proof  string // how, or why not
	Agent  string // the model or the program that made the change, if one did
}

const (
	proofTrailer = "Swarm-Proof: "
	agentTrailer = "Swarm-Agent: "
)

// Onto adds the notes to a composed message.
func (n Notes) Onto(message string) string {
	word := "unproven "
	if n.Proven {
		word = "proven "
	}
	return message + proofTrailer + word + oneLine(n.Proof, maxBody) + "\n" + agentTrailer + oneLine(n.Agent, maxSubject) + "\n"
}

// NotesOf reads what [Notes.Onto] added.
func NotesOf(message string) Notes {
	value := func(trailer string) string {
		_, line, _ := strings.Cut(message, "\n"+trailer)
		line, _, _ = strings.Cut(line, "\n")
		return line
	}
	word, proof, _ := strings.Cut(value(proofTrailer), " ")
	return Notes{word == "proven", oneLine(proof, maxBody), oneLine(value(agentTrailer), maxSubject)}
}

func oneLine(text string, limit int) string {
	return clip(strings.Join(strings.Fields(tame(text)), " "), limit)
}
