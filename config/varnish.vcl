vcl 4.1;

# Varnish in front of sizeveil. The parameter is needed. By default Varnish always asks for gzip, and decodes it for
# clients that do not accept it, which removes the padding. The listener named "purge" is for varnish-purge.js.
#
#   varnishd -a 127.0.0.1:6081 -a purge=127.0.0.1:6092 -f /etc/varnish/sizeveil.vcl -p http_gzip_support=off
#   sizeveil serve --origin ... --position cdn --cache-control 'public, max-age=3600'

import std;

backend sizeveil {
    .host = "127.0.0.1";
    .port = "8080";
}

sub vcl_recv {
    # Purging has its own port, because behind a local TLS proxy every reader comes from 127.0.0.1.
    if (local.socket == "purge") {
        if (req.method == "BAN" && std.ban("obj.http.X-Ban-Url ~ " + req.http.X-Ban-Pattern)) {
            return (synth(200));
        }
        return (synth(400));
    }

    if (req.http.Upgrade ~ "(?i)websocket") {
        return (pipe);
    }

    # With --cover-requests, each reader fetches a cover cookie of their own here.
    if (req.url ~ "/\.cover$") {
        return (pass);
    }

    # Varnish does not cache a request with a cookie, so the cover cookie is removed. Other cookies stay.
    std.collect(req.http.Cookie, "; ");
    if (req.http.Cookie ~ "(^|;)\s*sv_cover=") {
        set req.http.Cookie = regsub(regsuball(req.http.Cookie, "(^|;)\s*sv_cover=[^;]*", ""), "^;\s*", "");
        if (req.http.Cookie == "") {
            unset req.http.Cookie;
        }
    }
}

sub vcl_pipe {
    if (req.http.Upgrade) {
        set bereq.http.Upgrade = req.http.Upgrade;
        set bereq.http.Connection = req.http.Connection;
    }
}

sub vcl_backend_response {
    set beresp.http.X-Ban-Url = bereq.url;

    # Keeps expired copies, to revalidate them. The ETag names the padded size, so an old one is replaced.
    set beresp.keep = 1d;

    # After a 304 that repeats no Cache-Control, Varnish would give the copy its default lifetime and not its own.
    if (beresp.was_304 && beresp.http.Cache-Control ~ "(?i)(s-maxage|max-age)=\d") {
        set beresp.ttl = std.duration(
            regsub(beresp.http.Cache-Control, "(?i)^(?:.*s-maxage|.*max-age)=(\d+).*$", "\1s"), 0s) - beresp.age;
    }
}

sub vcl_deliver {
    unset resp.http.X-Ban-Url;

    # A range of a gzip wrapper cannot be decoded, so a client that accepts gzip gets the whole object.
    if (resp.http.Content-Encoding) {
        unset req.http.Range;
        unset resp.http.Accept-Ranges;
    }

    # The lengths of these two headers would differ from object to object.
    unset resp.http.X-Varnish;
    set resp.http.Age = regsub("000000000" + resp.http.Age, "^.*(.{10})$", "\1");
}
