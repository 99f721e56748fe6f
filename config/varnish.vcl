vcl 4.1;

# Varnish in front of sizeveil. The parameter is needed: by default Varnish asks for gzip whatever the client
# accepts, and unwraps it for identity clients, padding and all.
#
#   varnishd -f /etc/varnish/sizeveil.vcl -p http_gzip_support=off
#   sizeveil serve --origin ... --position cdn --cache-control 'public, max-age=3600'

import std;

backend sizeveil {
    .host = "127.0.0.1";
    .port = "8080";
}

sub vcl_recv {
    if (req.http.Upgrade ~ "(?i)websocket") {
        return (pipe);
    }
}

sub vcl_pipe {
    if (req.http.Upgrade) {
        set bereq.http.Upgrade = req.http.Upgrade;
        set bereq.http.Connection = req.http.Connection;
    }
}

sub vcl_backend_response {
    # Keeps expired copies, to revalidate them. The ETag names the padded size, so an old one is replaced.
    set beresp.keep = 1d;

    # After a 304 that repeats no Cache-Control, Varnish would give the copy its default lifetime and not its own.
    if (beresp.was_304 && beresp.http.Cache-Control ~ "(?i)(s-maxage|max-age)=\d") {
        set beresp.ttl = std.duration(
            regsub(beresp.http.Cache-Control, "(?i)^(?:.*s-maxage|.*max-age)=(\d+).*$", "\1s"), 0s) - beresp.age;
    }
}

sub vcl_deliver {
    # A slice of a wrapper is not a slice of the object, so a client that takes the wrapper gets all of it.
    if (resp.http.Content-Encoding) {
        unset req.http.Range;
        unset resp.http.Accept-Ranges;
    }

    # The lengths of these two show when a copy was fetched, which differs from object to object.
    unset resp.http.X-Varnish;
    set resp.http.Age = regsub("000000000" + resp.http.Age, "^.*(.{10})$", "\1");
}
