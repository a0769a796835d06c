package scripted

import (
	"encoding/json"
	"net/http"
)

// parseGemini is [Request.parse] for Gemini's own API, which only outside agents speak.
func (r *Request) parseGemini() error {
	var body struct {
		SystemInstruction struct{ Parts text }
		Tools             []struct{ FunctionDeclarations []struct{ Name string } }
		Contents          []struct {
			Role  string
			Parts []struct {
				Text             text
				FunctionResponse *struct{ Response json.RawMessage }
			}
		}
	}
	if err := json.Unmarshal([]byte(r.Body), &body); err != nil {
		return err
	}
	r.Prompt = string(body.SystemInstruction.Parts)
	for _, tool := range body.Tools {
		for _, function := range tool.FunctionDeclarations {
			r.Tools = append(r.Tools, function.Name)
		}
	}
	var items []item
	for _, content := range body.Contents {
		for _, part := range content.Parts {
			switch {
			case content.Role == "model":
				items = append(items, item{Role: "assistant"})
			case part.FunctionResponse != nil:
				items = append(items, item{Role: "tool", Content: text(part.FunctionResponse.Response)})
			default:
				items = append(items, item{Role: "user", Content: part.Text})
			}
		}
	}
	r.take(items)
	return nil
}

func geminiReply(r Reply, u usage, stream bool) Reply {
	parts := []object{}
	if r.Text != "" {
		parts = append(parts, object{"text": r.Text})
	}
	for _, c := range r.calls {
		parts = append(parts, object{"functionCall": object{"name": c.name, "args": json.RawMessage(c.arguments)}})
	}
	reply := object{
		"candidates":    []object{{"content": object{"role": "model", "parts": parts}, "finishReason": "STOP"}},
		"usageMetadata": object{"promptTokenCount": u.input, "candidatesTokenCount": u.output, "totalTokenCount": u.input + u.output},
	}
	if stream {
		return events(reply)
	}
	return raw(http.StatusOK, "application/json", reply.String())
}
