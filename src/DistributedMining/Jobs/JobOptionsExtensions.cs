using DistributedMining.Storage.Catalogs;

namespace DistributedMining;

/// <summary>What a front end can ask of any job's options.</summary>
public static class JobOptionsExtensions
{
    /// <summary>The job's name in commands, routes and listings, such as <c>kmeans</c>.</summary>
    public static string GetKind(this JobOptions options) => (options ?? throw new ArgumentNullException(nameof(options))).Kind;

    /// <summary>Whether the job keeps something under a name: its rows, a model, an index or a synopsis.</summary>
    public static bool KeepsUnderAName(this JobOptions options) => (options ?? throw new ArgumentNullException(nameof(options))).Publishes;

    /// <summary>Throws a usage error for options that are wrong whatever the data. Call it before reading a large source.</summary>
    public static void EnsureValid(this JobOptions options)
    {
        ArgumentNullException.ThrowIfNull(options);
        options.Validate();
        options.Output?.Validate();
        if (options.Published?.As is { } name)
        {
            Catalog.CheckName(name);
        }
    }
}
