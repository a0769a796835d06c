package model

import "encoding/json"

// geminiChunk is a whole reply in Gemini's format, or one piece of a stream.
type geminiChunk struct {
	Candidates []struct {
		Content struct {
			Parts []struct {
				Text         string
				FunctionCall json.RawMessage
			}
		}
	}
	UsageMetadata struct {
		PromptTokenCount        int
		ToolUsePromptTokenCount int
		CachedContentTokenCount int
		CandidatesTokenCount    int
		ThoughtsTokenCount      int
		TotalTokenCount         int
	}
}

// readGemini notes the usage of a reply in Gemini's format, which only outside agents speak.
func (x *exchange) readGemini(r received) {
	for _, value := range r.values {
		// Without alt=sse, a stream is one array.
		chunks := decode[[]geminiChunk](value)
		if chunks == nil {
			chunks = []geminiChunk{decode[geminiChunk](value)}
		}
		for _, chunk := range chunks {
			x.countGemini(chunk)
		}
	}
}

// countGemini keeps the latest figures, since those in a stream are running totals.
func (x *exchange) countGemini(chunk geminiChunk) {
	for _, candidate := range chunk.Candidates {
		for _, part := range candidate.Content.Parts {
			x.written += len(part.Text) + len(part.FunctionCall)
		}
	}
	u := chunk.UsageMetadata
	input := u.PromptTokenCount + u.ToolUsePromptTokenCount
	output := u.CandidatesTokenCount + u.ThoughtsTokenCount
	x.usage.update(input, u.CachedContentTokenCount, output, u.TotalTokenCount)
}
