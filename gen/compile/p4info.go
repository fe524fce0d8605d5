package compile

import (
	"bytes"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	"google.golang.org/protobuf/encoding/prototext"
)

const p4infoHeader = "# proto-file: p4/config/v1/p4info.proto\n# proto-message: p4.config.v1.P4Info\n\n"

// formatP4Info returns info in protobuf's text format. The protobuf library
// varies the spaces after a field's name from build to build on purpose; they
// are made even here, so that a program always gives the same file.
func formatP4Info(info *configv1.P4Info) ([]byte, error) {
	text, err := prototext.MarshalOptions{Multiline: true, Indent: "  "}.Marshal(info)
	if err != nil {
		return nil, err
	}
	even := append(make([]byte, 0, len(p4infoHeader)+len(text)), p4infoHeader...)
	for line := range bytes.Lines(text) {
		if name, value, isField := bytes.Cut(line, []byte(":")); isField {
			even, line = append(append(even, name...), ": "...), bytes.TrimLeft(value, " ")
		}
		even = append(even, line...)
	}
	return even, nil
}
