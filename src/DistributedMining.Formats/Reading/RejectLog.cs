using DistributedMining.Storage.Disk;

namespace DistributedMining.Formats.Reading;

/// <summary>
/// Sets bad rows aside on disk, and writes them as a table once the read has succeeded. Without a path, a bad row is an error.
/// </summary>
internal sealed class RejectLog : IDisposable
{
    private const int BatchRows = 1024;

    private static readonly Schema Layout = new(
        [new("file", ColumnType.Text), new("line", ColumnType.Integer), new("reason", ColumnType.Text), new("text", ColumnType.Text)]);

    private readonly string? path;
    private BinaryWriter? log;

    public RejectLog(string? path, IReadOnlyList<SourceFile> inputs)
    {
        this.path = path;
        if (path is null)
        {
            return;
        }

        if (path == "-" || path.StartsWith("s3://", StringComparison.Ordinal) || Directory.Exists(path))
        {
            throw MiningException.Usage($"`Rejects` needs a local file, such as bad.csv, not '{path}'.");
        }

        if (File.Exists(path) && inputs.Any(input => TableFile.IsSameFile(input.Name, path)))
        {
            throw MiningException.Usage($"`Rejects` '{path}' is one of the inputs. Give another path.");
        }
    }

    public long Count { get; private set; }

    public bool IsKept => path is not null;

    /// <summary>The rejects are CSV unless their ending names another format.</summary>
    private string FormatName => TableFile.IsKnown(path!) ? path! : path + ".csv";

    public void Add(BadRow row)
    {
        if (path is null)
        {
            throw MiningException.BadInput(
                Invariant($"{row.File}, {row.Unit} {row.Line}: {row.Reason}. {row.Remedy}, or set such rows aside with `Rejects = FILE`."));
        }

        log ??= new BinaryWriter(LocalFiles.CreateTemporary());
        log.Write(row.File);
        log.Write(row.Line);
        log.Write(row.Reason);
        log.Write(row.Text);
        Count++;
    }

    public void Clear()
    {
        log?.BaseStream.SetLength(0);
        Count = 0;
    }

    public void Commit(Notes notes)
    {
        if (path is null)
        {
            return;
        }

        TableFile.WriteWhole(path, stream => TableFile.WriteTo(stream, FormatName, Layout, Batches(), new WriteOptions(), _ => { }));
        if (Count > 0)
        {
            notes.Warn("rejects", $"Set aside {Display.Count(Count, "bad row")} in {path}.");
        }
    }

    public void Dispose() => log?.Dispose();

    private IEnumerable<Batch> Batches() => Rows().Chunk(BatchRows).Select(rows => Batch.FromRows(Layout, rows));

    private IEnumerable<object?[]> Rows()
    {
        if (log is null)
        {
            yield break;
        }

        log.BaseStream.Position = 0;
        using var reader = new BinaryReader(log.BaseStream, System.Text.Encoding.UTF8, leaveOpen: true);
        for (long row = 0; row < Count; row++)
        {
            yield return [reader.ReadString(), reader.ReadInt64(), reader.ReadString(), reader.ReadString()];
        }
    }
}
