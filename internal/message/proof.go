package message

import "strings"

// A finished change carries its proof in its message, so that the two stay
// together over a network and between runs. The line never reaches the branch.
const proofTrailer = "Swarm-Proof: "

// WithProof adds to a composed message whether its change is proven, and a note
// on how, or why not.
func WithProof(message string, proven bool, note string) string {
	word := "unproven"
	if proven {
		word = "proven"
	}
	return message + proofTrailer + strings.Join(strings.Fields(word+" "+clip(tame(note), maxBody)), " ") + "\n"
}

// Proof reads what WithProof added.
func Proof(message string) (proven bool, note string) {
	_, line, _ := strings.Cut(message, "\n"+proofTrailer)
	line, _, _ = strings.Cut(line, "\n")
	word, note, _ := strings.Cut(line, " ")
	return word == "proven", clip(tame(note), maxBody)
}
