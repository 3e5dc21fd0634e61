using System.Text.Json.Serialization;
using DistributedMining.Storage.Catalogs;
using DistributedMining.Storage.Stores;

namespace DistributedMining;

/// <summary>What a name in a store stands for.</summary>
public enum StoreEntryKind
{
    /// <summary>A table.</summary>
    Dataset = EntryKind.Dataset,

    /// <summary>A saved model.</summary>
    Model = EntryKind.Model,

    /// <summary>A stream.</summary>
    Stream = EntryKind.Stream,

    /// <summary>A query that is kept under a name.</summary>
    View = EntryKind.View,
}

/// <summary>A dataset in a listing.</summary>
/// <param name="Name">Its name.</param>
/// <param name="RowCount">Its rows.</param>
/// <param name="Shards">Its shards.</param>
/// <param name="Bytes">The size of its rows in the store.</param>
public sealed record DatasetEntry(string Name, long RowCount, int Shards, long Bytes)
{
    /// <summary>Its columns.</summary>
    [JsonIgnore]
    public IReadOnlyList<Field> Columns { get; internal init; } = [];

    /// <summary>Whether the name and the sizes are the same.</summary>
    public bool Equals(DatasetEntry? other) =>
        (Name, RowCount, Shards, Bytes) == (other?.Name, other?.RowCount, other?.Shards, other?.Bytes);

    /// <inheritdoc/>
    public override int GetHashCode() => (Name, RowCount, Shards, Bytes).GetHashCode();
}

/// <summary>A model, a stream or a view in a listing.</summary>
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
            entry => new DatasetEntry(entry.Name, entry.Table!.RowCount, entry.Table.ShardCount, entry.Table.StoredBytes)
            {
                Columns = entry.Table.Schema.Fields.AsReadOnly(),
            })];
        Models = [.. entries[EntryKind.Model].Select(entry => new NamedEntry(entry.Name))];
        Streams = [.. entries[EntryKind.Stream].Select(entry => new NamedEntry(entry.Name))];
        Views = [.. entries[EntryKind.View].Select(entry => new NamedEntry(entry.Name))];
        Warnings = warnings;
    }

    /// <summary>The datasets.</summary>
    public IReadOnlyList<DatasetEntry> Datasets { get; }

    /// <summary>The saved models.</summary>
    public IReadOnlyList<NamedEntry> Models { get; }

    /// <summary>The streams.</summary>
    public IReadOnlyList<NamedEntry> Streams { get; }

    /// <summary>The views.</summary>
    public IReadOnlyList<NamedEntry> Views { get; }

    /// <summary>One for each entry that could not be read.</summary>
    [JsonIgnore]
    public IReadOnlyList<string> Warnings { get; }

    /// <summary>
    /// Lists a store in a local folder without a client. It starts no silo and creates nothing. Null if there is no folder.
    /// </summary>
    public static StoreListing? OfFolder(string? store) => Directory.Exists(store) ? new(new Catalog(new FolderStore(store))) : null;
}
