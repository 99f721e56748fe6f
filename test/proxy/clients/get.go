// Asks for a URL with the default client, and prints what it saw. Arguments: the URL, then pairs of method and range.
package main

import (
	"crypto/sha256"
	"fmt"
	"io"
	"log"
	"net/http"
	"os"
)

func main() {
	for rest := os.Args[2:]; len(rest) > 0; rest = rest[2:] {
		request, _ := http.NewRequest(rest[0], os.Args[1], nil)
		if rest[1] != "" {
			request.Header.Set("Range", rest[1])
		}
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			log.Fatal(err)
		}
		body, err := io.ReadAll(response.Body)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s %d %d %x\n", response.Proto, response.StatusCode, response.ContentLength, sha256.Sum256(body))
	}
}
