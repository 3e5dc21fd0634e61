using System.Text.Json;
using Apache.Arrow;
using Apache.Arrow.Ipc;
using DistributedMining.Formats.Arrow;
using DistributedMining.Storage.Disk;
using ParquetSharp;
using ParquetSharp.Arrow;

namespace DistributedMining.Formats.Delta;

/// <summary>Reads a Parquet checkpoint or sidecar as the actions that a commit would spell in JSON.</summary>
internal static class DeltaCheckpoint
{
    private const int BatchRows = 4096;

    public static IEnumerable<(string Kind, JsonElement Action)> Actions(Stream stream)
    {
        // A member of an archive can't seek.
        using Stream? copy = stream.CanSeek ? null : LocalFiles.CreateTemporary();
        if (copy is not null)
        {
            stream.CopyTo(copy);
        }

        using ArrowReaderProperties arrow = ArrowReaderProperties.GetDefault();
        arrow.BatchSize = BatchRows;
        arrow.PreBuffer = false;
        using var reader = new FileReader(copy ?? stream, null, arrow, leaveOpen: true);
        using ParquetFileReader parquet = reader.ParquetReader;
        SchemaDescriptor schema = parquet.FileMetaData.Schema;
        int[] columns = [.. Enumerable.Range(0, schema.NumColumns).Where(column => IsNeeded(schema.Column(column).Path.ToDotVector()))];
        using IArrowArrayStream batches = reader.GetRecordBatchReader(null, columns);
        while (batches.ReadNextRecordBatchAsync().AsTask().GetAwaiter().GetResult() is { } next)
        {
            using RecordBatch batch = next;
            foreach ((Apache.Arrow.Field field, IArrowArray array) in batch.Schema.FieldsList.Zip(batch.Arrays))
            {
                var actions = (TextColumn)ArrowColumns.Read(field, array.Data, depth: 1).Natural();
                for (int row = 0; row < actions.Length; row++)
                {
                    if (!actions.IsNull(row))
                    {
                        using JsonDocument action = JsonDocument.Parse(actions[row].ToArray());
                        yield return (field.Name, action.RootElement);
                    }
                }
            }
        }
    }

    /// <summary>Most of a checkpoint is statistics. Its <c>remove</c> rows are for vacuuming, and cancel nothing.</summary>
    private static bool IsNeeded(string[] path) => path is ["protocol", ..] or ["sidecar", "path"]
        or ["add", "path" or "partitionValues" or "deletionVector", ..]
        or ["metaData", "schemaString" or "partitionColumns" or "configuration", ..];
}
