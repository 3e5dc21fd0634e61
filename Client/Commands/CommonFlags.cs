using System.CommandLine;
using DistributedMining.Client.Printing;
using DistributedMining.Core;

namespace DistributedMining.Client.Commands;

/// <summary>The flags of every command.</summary>
internal static class CommonFlags
{
    public static readonly Option<OutputFormat?> Format =
        Flags.Choice<OutputFormat>("--format", "What goes to standard output. Default: table.");
    public static readonly Option<bool> Verbose = Flags.Switch("--verbose", "Show the stack trace of an error.");
    public static readonly Option<string?> Seed =
        Flags.Parsed("--seed", "N|random", "Default: 1, so that a rerun repeats.", "a whole number or random", text =>
            text == "random" || long.TryParse(text, CultureInfo.InvariantCulture, out _) ? text : null);

    public static readonly Option<string?> TimeZone =
        Flags.Text("--time-zone", "ZONE", "Where zoned times are shown and cut into days, such as Asia/Tokyo. Default: UTC.");

    public static readonly Option<bool> Detach = Flags.Switch("--detach", "With --connect: print the job's id and return.");

    // These three are flags of `serve` alone.
    public static readonly Option<int?> MaxJobs =
        Flags.Number<int>("--max-jobs", "Jobs that run at once; others are queued. Default: as many as fit in memory.");
    public static readonly Option<string?> MaxScratch =
        Flags.Text("--max-scratch", "SIZE", "The most for a job's temporary files. Default: the free space less a margin.");
    public static readonly Option<string?> MaxAnswer =
        Flags.Text("--max-answer", "SIZE", "The most for a query's unnamed answer. Default: the free space less a margin.");

    private static readonly Option<string?> Store =
        Flags.Text("--store", "PATH", "The embedded silo's folder or s3://bucket/prefix. Or DMINE_STORE.");
    private static readonly Option<string?> Connect =
        Flags.Text("--connect", "ADDRESS", "Use a cluster: redis://host:port[/name] or localhost[:port]. Or DMINE_CONNECT.");
    private static readonly Option<int?> Threads =
        Flags.Number<int>("--threads", "The embedded silo's threads. Default: one for each core.");
    private static readonly Option<string?> Memory =
        Flags.Text("--memory", "SIZE", "What the embedded silo's jobs may allocate, such as 4GB. Default: half.");
    private static readonly Option<string?> S3Endpoint =
        Flags.Text("--s3-endpoint", "URL", "An S3 service other than AWS. Or DMINE_S3_ENDPOINT.");
    private static readonly Option<string?> TlsCert = Flags.Text("--tls-cert", "FILE", "This client's certificate. Or DMINE_TLS_CERT.");
    private static readonly Option<string?> TlsKey = Flags.Text("--tls-key", "FILE", "Its private key. Or DMINE_TLS_KEY.");
    private static readonly Option<string?> TlsCa = Flags.Text("--tls-ca", "FILE", "The cluster's authority. Or DMINE_TLS_CA.");

    public static void AddTo(RootCommand root)
    {
        Option[] all = [Store, Connect, Format, Seed, TimeZone, Threads, Memory, Detach, S3Endpoint, TlsCert, TlsKey, TlsCa, Verbose];
        foreach (Option option in all)
        {
            option.Recursive = true;
            root.Options.Add(option);
        }
    }

    /// <summary>
    /// Whether a flag says how to reach the store. A job's record keeps its command line without these, which may hold secrets.
    /// </summary>
    public static bool IsConnectionFlag(string name) =>
        new Option[] { Store, Connect, S3Endpoint, TlsCert, TlsKey, TlsCa }.Any(option => option.Name == name);

    /// <summary>The cluster that a command uses; null for an embedded silo.</summary>
    public static string? ClusterOf(ParseResult parsed) =>
        parsed.GetValue(Store) is null ? parsed.GetValue(Connect) ?? Variable(Connect) : null;

    public static Task<MiningClient> ConnectAsync(ParseResult parsed, Action<string> notify, CancellationToken cancellation)
    {
        (string? store, string? address) = (parsed.GetValue(Store), parsed.GetValue(Connect));
        if (store is not null && address is not null)
        {
            throw MiningException.Usage("--store and --connect exclude each other: a cluster has a store of its own.");
        }

        if (ClusterOf(parsed) is { } cluster)
        {
            UsageRules.Check((
                new Option[] { MaxJobs, MaxScratch, MaxAnswer }.Any(limit => parsed.GetResult(limit) is { Implicit: false }),
                "With --connect, the cluster's silos set --max-jobs, --max-scratch and --max-answer. Give them to dmine-silo."));
            return MiningClient.ConnectAsync(cluster, TlsFiles.From(Setting(TlsCert), Setting(TlsKey), Setting(TlsCa)), cancellation);
        }

        var options = new EngineOptions
        {
            Store = Setting(Store),
            S3Endpoint = Setting(S3Endpoint),
            Threads = parsed.GetValue(Threads),
            MemoryBytes = SizeOf(Memory),
            MaxJobs = parsed.GetValue(MaxJobs),
            MaxScratchBytes = SizeOf(MaxScratch),
            MaxAnswerBytes = SizeOf(MaxAnswer),
            CollectGarbage = true,
            CacheFolder = Environment.GetEnvironmentVariable("DMINE_CACHE"),
            Notify = notify,
        };
        return MiningClient.StartEmbeddedAsync(options, cancellation);

        string? Setting(Option<string?> option) => parsed.GetValue(option) ?? Variable(option);

        long? SizeOf(Option<string?> option) => parsed.GetValue(option) is { } size ? Sizes.Parse(size, option.Name) : null;
    }

    public static string? Variable(Option option) =>
        Environment.GetEnvironmentVariable(
            "DMINE_" + option.Name[2..].Replace('-', '_').ToUpperInvariant()) is { Length: > 0 } value ? value : null;
}
