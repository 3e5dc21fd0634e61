using System.Text.Json;
using DistributedMining.Formats.Sources;

namespace DistributedMining.Formats.Delta;

/// <summary>One version of a Delta table.</summary>
internal sealed record DeltaSnapshot(long Version, TableColumn[] Columns, DeltaFile[] Files);

/// <summary>A data file, by its path below the table's root.</summary>
internal sealed record DeltaFile(string Path, PartitionValue[] Partitions);

/// <summary>What the actions of a Delta log add up to: the protocol's "action reconciliation".</summary>
/// <param name="table">What messages call the table.</param>
/// <param name="root">The full path of its folder.</param>
internal sealed class DeltaState(string table, string root)
{
    // Deletion vectors, column mapping and variants are often allowed but not used, so they are refused only where they occur.
    private static readonly string[] KnownFeatures =
    [
        "timestampNtz", "v2Checkpoint", "vacuumProtocolCheck", "typeWidening", "typeWidening-preview",
        "deletionVectors", "columnMapping", "variantType", "variantType-preview",
    ];

    // A file that gets a new deletion vector is added and removed in one commit, in either order, so the vector is part of the key.
    private readonly Dictionary<(string Path, string? DeletionVector), JsonElement?> live = [];
    private JsonElement? protocol, metadata;

    /// <summary>The names of the files in which a version 2 checkpoint keeps its file actions.</summary>
    public List<string> Sidecars { get; } = [];

    public void Apply(string kind, JsonElement action)
    {
        switch (kind)
        {
            case "protocol":
                protocol = action.Clone();
                break;
            case "metaData":
                metadata = action.Clone();
                break;
            case "add":
                live[KeyOf(action)] = Member(action, "partitionValues")?.Clone();
                break;
            case "remove":
                live.Remove(KeyOf(action));
                break;
            case "sidecar":
                Sidecars.Add(Uri.UnescapeDataString(action.GetProperty("path").GetString()!.Split('/')[^1]));
                break;
        }
    }

    public DeltaSnapshot ToSnapshot(long version)
    {
        if (protocol is null || metadata is null)
        {
            throw new InvalidDataException("It has no protocol or no metadata");
        }

        CheckFeatures(protocol.Value, metadata.Value);
        using JsonDocument schema = JsonDocument.Parse(
            metadata.Value.GetProperty("schemaString").GetString()!, new JsonDocumentOptions { MaxDepth = 4 * ReadLimits.Nesting });
        TableColumn[] columns = [.. schema.RootElement.GetProperty("fields").EnumerateArray()
            .Select(field => new TableColumn(field.GetProperty("name").GetString()!, TypeOf(field.GetProperty("type"))))];
        HashSet<string> partitionNames = [.. Strings(Member(metadata.Value, "partitionColumns")).Select(Names.Fold)];
        TableColumn[] partitions = [.. columns.Where(column => partitionNames.Contains(Names.Fold(column.Name)))];
        DeltaFile[] files = [.. live.OrderBy(file => file.Key.Path, StringComparer.Ordinal)
            .Select(file => new DeltaFile(CheckInside(file.Key.Path), [.. partitions.Select(column => ValueOf(column, file.Value))]))];
        return new DeltaSnapshot(version, columns, files);
    }

    private static JsonElement? Member(JsonElement? parent, string name) =>
        parent is { } some && some.TryGetProperty(name, out JsonElement member) && member.ValueKind != JsonValueKind.Null ? member : null;

    private static IEnumerable<string> Strings(JsonElement? list) => list?.EnumerateArray().Select(item => item.ToString()) ?? [];

    private static PartitionValue ValueOf(TableColumn column, JsonElement? values)
    {
        string? text = values?.EnumerateObject().Where(value => Names.Fold(value.Name) == Names.Fold(column.Name))
            .Select(value => value.Value.ToString()).FirstOrDefault();
        return new PartitionValue(column.Name, text ?? "", column.Type);
    }

    private (string Path, string? DeletionVector) KeyOf(JsonElement action)
    {
        string? vector = Member(action, "deletionVector") is { } found && Member(found, "storageType") is { } storage
            && storage.ToString().Length > 0
            ? $"{storage}{Member(found, "pathOrInlineDv")}@{Member(found, "offset")}"
            : null;
        return (BelowRoot(Uri.UnescapeDataString(action.GetProperty("path").GetString()!)), vector);
    }

    /// <summary>A path is relative, or a whole URI in one of several spellings.</summary>
    private string BelowRoot(string path)
    {
        string full = path.Split(':', 2) switch
        {
            ["file", string local] => "/" + local.TrimStart('/'),
            ["s3a" or "s3n", string rest] => "s3:" + rest,
            _ => path,
        };
        return full.StartsWith(root, StringComparison.Ordinal) ? full[root.Length..] : path;
    }

    /// <summary>A log must not lead the read to files that the user never named.</summary>
    private string CheckInside(string path) =>
        path.StartsWith('/') || path.Contains(":/", StringComparison.Ordinal) || path.Split('/', '\\').Contains("..")
            ? throw Unsupported($"a file outside its folder, as a shallow clone does ('{path}')")
            : path;

    private void CheckFeatures(JsonElement required, JsonElement settings)
    {
        const int NewestReader = 3;
        int reader = required.GetProperty("minReaderVersion").GetInt32();
        if (reader > NewestReader)
        {
            throw Unsupported(Invariant($"reader version {reader} of the protocol"));
        }

        if (Member(Member(settings, "configuration"), "delta.columnMapping.mode")?.ToString().ToLowerInvariant() is not (null or "none"))
        {
            throw Unsupported("column mapping (columnMapping)");
        }

        if (live.Keys.Any(file => file.DeletionVector is not null))
        {
            throw Unsupported("deletion vectors (deletionVectors)");
        }

        if (Strings(Member(required, "readerFeatures")).Except(KnownFeatures).FirstOrDefault() is { } feature)
        {
            throw Unsupported($"the reader feature '{feature}'");
        }
    }

    private ColumnType? TypeOf(JsonElement type)
    {
        string name = (type.ValueKind == JsonValueKind.Object ? type.GetProperty("type") : type).ToString();
        return name.Split('(')[0] switch
        {
            "byte" or "short" or "integer" or "long" => ColumnType.Integer,
            "float" or "double" or "decimal" => ColumnType.Double,
            "string" or "binary" or "char" or "varchar" => ColumnType.Text,
            "boolean" => ColumnType.Boolean,
            "date" => ColumnType.Date,
            "timestamp" or "timestamp_ntz" => ColumnType.Timestamp,
            "struct" or "map" => ColumnType.Json,
            "variant" => throw Unsupported("a variant column (variantType)"),
            _ => null,
        };
    }

    private MiningException Unsupported(string feature) => MiningException.BadInput(
        $"The Delta table {table} uses {feature}, which can't be read. Export it to Parquet with Spark or another engine that reads it.");
}
