using System.Numerics.Tensors;
using DistributedMining.Core;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Vectors;
using DistributedMining.Grains;
using DistributedMining.Grains.Neighbors;

namespace DistributedMining;

/// <summary>Searches that are answered at once. They follow a dataset's latest version, record no job and store no answer.</summary>
public static class SearchExtensions
{
    private const int MaxValues = 1 << 18;

    /// <summary>Finds the rows of a stored dataset that are nearest to a vector.</summary>
    public static Task<VectorSearchResult> SearchAsync(
        this MiningClient client, string name, ReadOnlyMemory<float> vector, VectorSearchOptions? options = null,
        CancellationToken cancellationToken = default)
    {
        double[] values = new double[vector.Length];
        TensorPrimitives.ConvertChecked<float, double>(vector.Span, values);
        return client.SearchAsync(name, [values], options, cancellationToken);
    }

    /// <summary>Finds the rows of a stored dataset that are nearest to each of a few vectors.</summary>
    public static async Task<VectorSearchResult> SearchAsync(
        this MiningClient client, string name, IReadOnlyList<double[]> vectors, VectorSearchOptions? options = null,
        CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(client);
        ArgumentNullException.ThrowIfNull(name);
        ArgumentNullException.ThrowIfNull(vectors);
        options ??= new();
        new NeighborsOptions { K = options.K, Recall = options.Recall, Metric = options.Metric }.Validate();
        Envelope request = Envelope.Of(new VectorSearch(name, ToMatrix(vectors, options.K), options.K, options.Recall, options.Metric)
        {
            Where = options.Where,
            TimeZone = Zone.OfOption(options.TimeZone) is null ? null : options.TimeZone,
            Select = [.. options.Select ?? []],
            Id = options.Id,
        });
        return (await client.Session.CallAsync(silos => silos.GetGrain<ISearchGrain>(0).SearchAsync(request), "", cancellationToken)
            .ConfigureAwait(false)).Open<VectorSearchResult>();
    }

    private static Matrix ToMatrix(IReadOnlyList<double[]> vectors, int k)
    {
        if (vectors is [] or [[], ..] || vectors.Any(vector => vector.Length != vectors[0].Length))
        {
            throw MiningException.Usage("A search takes one vector or more, all of the same length and none empty.");
        }

        if ((long)vectors.Count * vectors[0].Length > MaxValues || (long)vectors.Count * k > VectorSearchOptions.MaxNeighbors)
        {
            throw MiningException.Limit(
                $"A search takes up to {MaxValues} numbers, and gives up to {VectorSearchOptions.MaxNeighbors} neighbours. "
                + "For more, run the job neighbors.");
        }

        var queries = new Matrix(vectors.Count, vectors[0].Length);
        for (int query = 0; query < vectors.Count; query++)
        {
            vectors[query].CopyTo(queries[query]);
        }

        return queries;
    }
}
