//! How each known program is started and configured, unless the user brings a configuration.

use cachetree_scenario::units::Interval;
use cachetree_scenario::{CacheSettings, Freshness, Program};

/// A program's command and files, with the placeholders that a user's may have too.
pub(super) struct Stock {
    /// Debian's.
    pub(super) package: &'static str,
    /// Its words have no spaces.
    pub(super) command: &'static str,
    /// By name. One file of the user's takes the place of the first, unless there are several.
    pub(super) files: Vec<(&'static str, String)>,
}

/// `None` for the user's own command.
pub(super) fn of(program: &Program, cache: &CacheSettings, freshness: &Freshness) -> Option<Stock> {
    let seconds = |time: Interval| time.secs().ceil().to_string();
    let with_windows = |text: &str| {
        text.replace("{{stale_if_error}}", &seconds(freshness.stale_if_error))
            .replace("{{stale_while_revalidate}}", &seconds(freshness.stale_while_revalidate))
    };
    Some(match program {
        Program::Nginx => Stock {
            package: "nginx",
            command: "nginx -e stderr -p {{dir}} -c {{dir}}/config/nginx.conf",
            files: vec![("nginx.conf", nginx(cache, freshness))],
        },
        Program::Varnish => {
            let has_window = freshness.stale_if_error > Interval::ZERO;
            let window = if has_window { include_str!("stock/stale-if-error.vcl") } else { "" };
            let keep = if freshness.revalidate { "10y" } else { "0s" };
            Stock {
                package: "varnish",
                // The first three parameters make it an exact LRU of all its objects.
                command: "varnishd -F -j none -T none -n {{dir}}/work -a {{listen}} -s malloc,{{capacity}} \
                          -p lru_interval=0 -p nuke_limit=1000000 -p shortlived=0 -p default_grace=0 -p vsl_space=1M \
                          -p vcl_path={{dir}}/config:/usr/share/varnish/vcl -f {{dir}}/config/default.vcl",
                files: vec![(
                    "default.vcl",
                    include_str!("stock/default.vcl").replace("{{keep}}", keep) + &with_windows(window),
                )],
            }
        }
        Program::Squid => Stock {
            package: "squid",
            command: "squid -N -d 0 -n cachetree{{listen_port}} -f {{dir}}/config/squid.conf",
            files: vec![("squid.conf", with_windows(include_str!("stock/squid.conf")))],
        },
        Program::TrafficServer => Stock {
            package: "trafficserver",
            command: "traffic_server --run-root={{dir}}/config/runroot.yaml",
            files: vec![
                ("records.config", with_windows(include_str!("stock/records.config"))),
                (
                    "remap.config",
                    "map / http://{{parent}}/ @plugin=header_rewrite.so @pparam=authorized.config\n".to_owned(),
                ),
                ("authorized.config", include_str!("stock/authorized.config").to_owned()),
                ("storage.config", "{{dir}} {{capacity}}\n".to_owned()),
                (
                    "ip_allow.yaml",
                    "ip_allow: [{ apply: in, ip_addrs: 127.0.0.1, action: allow, methods: ALL }]\n".to_owned(),
                ),
                ("runroot.yaml", include_str!("stock/runroot.yaml").to_owned()),
            ],
        },
        Program::Command(_) => return None,
    })
}

fn nginx(cache: &CacheSettings, freshness: &Freshness) -> String {
    let (maps, keying) = match cache.slice {
        None => ("", "proxy_cache_key $http_host$request_uri;".to_owned()),
        Some(slice) => (
            // It would otherwise send a POST once for each slice of the answer.
            "map $request_method $upstream_range { GET $slice_range; HEAD $slice_range; default $http_range; }",
            format!(
                "slice {}; proxy_set_header Range $upstream_range; proxy_cache_key $http_host$request_uri$slice_range;",
                slice.0
            ),
        ),
    };
    include_str!("stock/nginx.conf")
        .replace("{{revalidate}}", if freshness.revalidate { "on" } else { "off" })
        .replace("{{min_uses}}", &cache.min_uses.to_string())
        .replace("{{maps}}", maps)
        .replace("{{keying}}", &keying)
}

/// The arguments that keep nginx in the foreground and in its folder, as far as the user's `config` does not.
pub(super) fn nginx_extras(config: &str) -> Vec<String> {
    let code = config.lines().map(|line| line.split('#').next().unwrap_or_default()).collect::<Vec<_>>().join(" ");
    let has = |name| code.split([';', '{', '}']).any(|statement| statement.split_whitespace().next() == Some(name));
    let wanted = [("daemon", "daemon off;"), ("pid", "pid {{dir}}/nginx.pid;")];
    let missing: String = wanted.into_iter().filter(|(name, _)| !has(name)).map(|(_, directive)| directive).collect();
    if missing.is_empty() { Vec::new() } else { vec!["-g".to_owned(), missing] }
}
