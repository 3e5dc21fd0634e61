using System.Text.Json.Serialization;
using DistributedMining.Storage.Catalogs;

namespace DistributedMining;

/// <summary>A dataset in a listing.</summary>
/// <param name="Name">Its name.</param>
/// <param name="RowCount">Its rows.</param>
/// <param name="Shards">Its shards.</param>
/// <param name="Bytes">The size of its rows in the store.</param>
public sealed record DatasetEntry(string Name, long RowCount, int Shards, long Bytes);

/// <summary>A model or a stream in a listing.</summary>
/// <param name="Name">Its name.</param>
public sealed record NamedEntry(string Name);

/// <summary>What a store holds, in order of name.</summary>
public sealed record StoreListing
{
    internal StoreListing(Catalog catalog)
    {
        List<string> warnings = [];
        ILookup<EntryKind, Manifest> entries = catalog.List(damaged => warnings.Add(damaged.Message)).ToLookup(manifest => manifest.Kind);
        Datasets = [.. entries[EntryKind.Dataset].Select(
            entry => new DatasetEntry(entry.Name, entry.Table!.RowCount, entry.Table.Shards.Length, entry.Table.ByteCount))];
        Models = [.. entries[EntryKind.Model].Select(entry => new NamedEntry(entry.Name))];
        Streams = [.. entries[EntryKind.Stream].Select(entry => new NamedEntry(entry.Name))];
        Warnings = warnings;
    }

    /// <summary>The datasets.</summary>
    public IReadOnlyList<DatasetEntry> Datasets { get; }

    /// <summary>The saved models.</summary>
    public IReadOnlyList<NamedEntry> Models { get; }

    /// <summary>The streams.</summary>
    public IReadOnlyList<NamedEntry> Streams { get; }

    /// <summary>One for each entry that could not be read.</summary>
    [JsonIgnore]
    public IReadOnlyList<string> Warnings { get; }
}
