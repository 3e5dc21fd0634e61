using System.Text.Json;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Formats;

/// <summary>Writes a Delta table action by action, after the protocol.</summary>
internal sealed class DeltaTable(Scratch scratch, string root)
{
    public static object Protocol(params string[] features) => features.Length == 0
        ? new { protocol = new { minReaderVersion = 1, minWriterVersion = 2 } }
        : new { protocol = new { minReaderVersion = 3, minWriterVersion = 7, readerFeatures = features, writerFeatures = features } };

    /// <summary>Columns are written as <c>name:type name:type</c>.</summary>
    public static object Metadata(string columns, string[] partitions = null, Dictionary<string, string> settings = null)
    {
        var fields = columns.Split(' ').Select(column => new { name = column.Split(':')[0], type = column.Split(':')[1], nullable = true });
        string schemaString = JsonSerializer.Serialize(new { type = "struct", fields });
        return new { metaData = new { id = "t", schemaString, partitionColumns = partitions ?? [], configuration = settings ?? [] } };
    }

    public static object Remove(string path) => new { remove = new { path, dataChange = true } };

    /// <summary>Writes the rows under the decoded path, and gives the action that adds them.</summary>
    public object Add(string path, string csv, Dictionary<string, string> partitionValues = null)
    {
        scratch.Write($"{root}/{Uri.UnescapeDataString(path)}", Loaded.Text(csv).Export("t.parquet"));
        return new { add = new { path, partitionValues = partitionValues ?? [], dataChange = true } };
    }

    public string Commit(long version, params object[] actions) => scratch.Write($"{root}/_delta_log/{version:D20}.json", Lines(actions));

    /// <summary>Writes actions into the log's folder, as JSON or as Parquet by the name's ending.</summary>
    public void Checkpoint(string name, params object[] actions)
    {
        string path = scratch.Write($"{root}/_delta_log/{name}", Lines(actions));
        if (name.EndsWith(".parquet", StringComparison.Ordinal))
        {
            string json = scratch.Write("actions.jsonl", Lines(actions));
            BinaryFormatTests.Run($$"""
                COPY (FROM read_json('{{json}}', columns = {
                    "add": 'STRUCT(path TEXT, partitionValues MAP(TEXT, TEXT), stats TEXT,
                        deletionVector STRUCT(storageType TEXT, pathOrInlineDv TEXT, "offset" INT))',
                    "remove": 'STRUCT(path TEXT)',
                    "sidecar": 'STRUCT(path TEXT)',
                    "metaData": 'STRUCT(id TEXT, schemaString TEXT, partitionColumns TEXT[], configuration MAP(TEXT, TEXT))',
                    "protocol": 'STRUCT(minReaderVersion INT, minWriterVersion INT, readerFeatures TEXT[])'
                })) TO '{{path}}' (FORMAT parquet)
                """);
        }
    }

    private static string Lines(object[] actions) => string.Concat(actions.Select(action => JsonSerializer.Serialize(action) + "\n"));
}
