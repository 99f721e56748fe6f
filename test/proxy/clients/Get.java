import java.net.URI;
import java.net.http.*;
import java.nio.file.Path;

/** Saves a URL to a file with the default client, and prints what it saw. */
class Get {
  public static void main(String[] args) throws Exception {
    var request = HttpRequest.newBuilder(URI.create(args[0])).build();
    var response = HttpClient.newHttpClient().send(request, HttpResponse.BodyHandlers.ofFile(Path.of(args[1])));
    System.out.print(response.version() + " " + response.headers().firstValue("content-length").orElse("none"));
  }
}
