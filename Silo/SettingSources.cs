using System.CommandLine;
using System.Text.Json;
using DistributedMining.Core;

namespace DistributedMining.SiloHost;

/// <summary>Looks each setting up: its flag first, then its <c>DMINE_</c> variable, then its key in the settings file.</summary>
internal sealed class SettingSources
{
    private const string Insecure = "insecure";
    private const string AllowPath = "allow-path";

    private static readonly (string Name, string Placeholder, string Description)[] Known =
    [
        ("store", "PATH", "A folder or s3://bucket/prefix, the same for every silo. Default: a per-user data folder."),
        ("membership", "URL", "redis://host:port[/name]. Without it the silo runs alone, for `dmine --connect localhost`."),
        ("address", "IP", "The address or host name to listen on and to advertise. Default: 127.0.0.1."),
        ("peer-port", "N", "For other silos. Default: 11111."),
        ("gateway-port", "N", "For clients. Default: 30000."),
        ("http-port", "N", "For the HTTP API, the web console and /health; 0 is off. Default: 8080."),
        ("http-token-file", "FILE", "Holds the token that API requests must show. Beyond loopback, or with TLS, the API needs one."),
        ("http-read-token-file", "FILE", "Holds a second token, which can query and search but change nothing."),
        ("http-max-upload", "SIZE", "The largest upload that the API takes. Default: 10GB."),
        ("http-rate", "N", "API requests a second from one address. Default: 100."),
        ("threads", "N", "Kernel threads. Default: one for each core."),
        ("memory", "SIZE", "What jobs may allocate, such as 4GB. Default: half of the machine's or the container's."),
        ("max-jobs", "N", "Jobs that this silo runs at once; others are queued. Default: as many as fit in its memory."),
        ("max-scratch", "SIZE", "The most that a job's temporary files may take. Default: the free space less a margin."),
        ("max-answer", "SIZE", "The most that a query's unnamed answer may take. Default: the free space less a margin."),
        ("cache", "DIR", "Where an S3 store's files are cached."),
        ("cache-size", "SIZE", "The size of that cache. Default: 20GB."),
        ("tls-cert", "FILE", "This silo's certificate, in PEM."),
        ("tls-key", "FILE", "Its private key."),
        ("tls-ca", "FILE", "The authority that signs the silos and their clients."),
        (Insecure, "", "Listen beyond loopback without TLS: anyone who can reach the ports can use the store."),
        ("s3-endpoint", "URL", "An S3 service other than AWS."),
        (AllowPath, "PREFIX", "An s3:// prefix that jobs may read and write. May be repeated; in the variable, use commas."),
        ("task-deadline", "SECONDS", "A silo whose tasks neither end nor compute for this long loses them to another. Default: 60."),
        ("log-format", "json|text", "Default: text on a terminal, and else json."),
        ("log-level", "LEVEL", "debug, information, warning or error. Default: information."),
        ("otlp-endpoint", "URL", "An OpenTelemetry collector's HTTP address, for metrics and traces."),
        ("settings", "FILE", "A JSON object whose keys are these flags without their dashes."),
    ];

    private readonly ParseResult flags;
    private readonly Func<string, string?> variables;
    private readonly Dictionary<string, string[]> file = [];

    public SettingSources(ParseResult flags, Func<string, string?> variables)
    {
        (this.flags, this.variables) = (flags, variables);
        file = Text("settings") is { } path ? ReadFile(path) : [];
    }

    public static ParseResult Parse(string[] arguments)
    {
        var root = new RootCommand(
            "One node of a dmine cluster. Each flag is also a variable, as DMINE_PEER_PORT, and a key in --settings.\n"
            + "Example: dmine-silo --store /data/dmine --membership redis://localhost:6379");
        root.Directives.Clear();
        foreach ((string name, string placeholder, string description) in Known)
        {
            Option option = name == Insecure ? new Option<bool>("--" + name) { Arity = ArgumentArity.Zero }
                : name == AllowPath ? new Option<string[]>("--" + name) : new Option<string>("--" + name);
            (option.Description, option.HelpName) = (description, name == Insecure ? null : placeholder);
            root.Options.Add(option);
        }

        ParseResult parsed = root.Parse(arguments, new ParserConfiguration { ResponseFileTokenReplacer = null });
        // A stray word may be an address with its password, so only a flag is repeated back.
        return parsed.Errors.Count == 0 ? parsed : throw MiningException.Usage(parsed.UnmatchedTokens switch
        {
            [['-', ..] flag, ..] =>
                $"There is no flag {flag.Split('=')[0]}. {Names.Suggest(flag.Split('=')[0], Known.Select(setting => "--" + setting.Name))}",
            [_, ..] => "Every value needs a flag before it. See `dmine-silo --help`.",
            _ => $"{parsed.Errors[0].Message} See `dmine-silo --help`.",
        });
    }

    public string[] List(string name) =>
        flags.GetResult("--" + name) is System.CommandLine.Parsing.OptionResult { Implicit: false } given
            ? name == Insecure ? ["true"] : [.. given.Tokens.Select(token => token.Value)]
            : variables("DMINE_" + name.Replace('-', '_').ToUpperInvariant()) is { Length: > 0 } variable
            ? name == AllowPath ? variable.Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries) : [variable]
            : file.GetValueOrDefault(name, []);

    public string? Text(string name) => List(name).LastOrDefault();

    public int? Number(string name, int least, int most) => Text(name) is not { } text ? null
        : int.TryParse(text, CultureInfo.InvariantCulture, out int number) && number >= least && number <= most ? number
        : throw MiningException.Usage($"--{name} takes a whole number from {least} to {most}, not '{text}'.");

    public long? Size(string name) => Text(name) is { } text ? Sizes.Parse(text, "--" + name) : null;

    public string? Choice(string name, params string[] words) => Text(name)?.ToLowerInvariant() is not { } word ? null
        : words.Contains(word) ? word
        : throw MiningException.Usage($"--{name} takes one of {string.Join(", ", words)}, not '{word}'.");

    private static Dictionary<string, string[]> ReadFile(string path)
    {
        try
        {
            var options = new JsonDocumentOptions { CommentHandling = JsonCommentHandling.Skip, AllowTrailingCommas = true };
            Dictionary<string, string[]> settings = [];
            foreach (JsonProperty setting in JsonElement.Parse(File.ReadAllText(path), options).EnumerateObject())
            {
                string name = setting.Name.Replace('_', '-');
                IEnumerable<JsonElement> values = setting.Value.ValueKind == JsonValueKind.Array
                    ? setting.Value.EnumerateArray()
                    : [setting.Value];
                settings[name] = Known.Any(known => known.Name == name)
                    ? [.. values.Where(value => value.ValueKind != JsonValueKind.Null).Select(value => value.ToString())]
                    : throw MiningException.Usage(
                        $"{path} has the unknown key '{setting.Name}'. {Names.Suggest(name, Known.Select(known => known.Name))}");
            }

            return settings;
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException)
        {
            string place = error is JsonException { LineNumber: long line } ? $" (line {line + 1})" : "";
            throw MiningException.Usage(
                $"{path} is not a JSON object{place}. Write it like {{\"store\": \"/data/dmine\", \"threads\": 8}}.");
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw MiningException.Usage($"Can't read the settings file: {error.Message}");
        }
    }
}
