using System.Text.Json;
using System.Text.Json.Nodes;
using DistributedMining.Web.Requests;

namespace DistributedMining.Web.Routes;

/// <summary>A kind of job. Each public type of options is one; the internal ones, some of which name paths, are out of reach.</summary>
internal sealed class JobKind
{
    public const string Source = "source";

    private JobKind(Type options)
    {
        Options = options;
        Name = ((JobOptions)Activator.CreateInstance(options)!).GetKind();
        while (!options.IsGenericType)
        {
            options = options.BaseType!;
        }

        Result = options.GenericTypeArguments[0];
    }

    public static IReadOnlyList<JobKind> All { get; } = [.. typeof(JobOptions).Assembly.GetExportedTypes()
        .Where(type => !type.IsAbstract && type.IsAssignableTo(typeof(JobOptions)))
        .Select(type => new JobKind(type))
        .OrderBy(kind => kind.Name, StringComparer.Ordinal)];

    public string Name { get; }

    public Type Options { get; }

    public Type Result { get; }

    /// <summary>A query names its tables itself.</summary>
    public bool HasSource => Options != typeof(QueryOptions);

    /// <summary>Whether <c>output</c> gives it a row for each that it reads, or shapes the rows that it gives anyway.</summary>
    public bool HasRows => Name is not ("compact" or "describe" or "index" or "query" or "similar" or "synopsis");

    public bool IsQueryOrSearch => Name is "query" or "describe" or "neighbors" or "similar";

    /// <summary>The options in a request's body, and the dataset that its <c>source</c> names.</summary>
    public async Task<(Dataset? Source, JobOptions Options)> ReadAsync(
        JsonObject body, MiningClient client, CancellationToken cancellation)
    {
        JsonNode? source = HasSource && body.Remove(Source, out JsonNode? given) ? given : null;
        var options = (JobOptions)await Task.Run(() => RequestJson.Read(body, Options, client), cancellation);
        if (options is QueryOptions query)
        {
            return (null, await client.WithTablesAsync(query, read: null, cancellation));
        }

        return source?.GetValueKind() == JsonValueKind.String
            ? (await client.OpenAsync(source.GetValue<string>(), cancellation), options)
            : throw MiningException.Usage($"Give '{Source}': the name of a dataset.");
    }
}
