using DistributedMining.Core.Tables;
using DistributedMining.Storage.Disk;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Storage.Segments;

/// <summary>A user's file as it was when it was linked.</summary>
internal sealed record LinkedFile(string Path, long Length, long ModifiedTicks)
{
    /// <summary>Null if there is no such file. A symbolic link is followed.</summary>
    public static LinkedFile? At(string path)
    {
        using FileStream? file = LocalFiles.TryOpen(path);
        return file is null ? null : Of(file);
    }

    public static LinkedFile Of(FileStream file) => new(file.Name, file.Length, File.GetLastWriteTimeUtc(file.SafeFileHandle).Ticks);
}

/// <summary>
/// A temporary segment that holds no rows, only where its float32 vectors lie in a user's file, which it maps. The file has no checksums,
/// so its size and time of change are compared for every task.
/// </summary>
internal sealed class LinkedSegment : Segment
{
    private readonly LinkedFile source;
    private readonly Blob values;

    public LinkedSegment(string key, ReadOnlySpan<byte> link)
        : base(key)
    {
        using var reader = new BinaryReader(new MemoryStream(link[Magic.Length..].ToArray()));
        (Fingerprint, source) = (BlockSegment.FingerprintOf(link), new(reader.ReadString(), reader.ReadInt64(), reader.ReadInt64()));
        (long offset, RowCount) = (reader.ReadInt64(), reader.ReadInt32());
        Schema = new Schema([new Field(reader.ReadString(), DataType.Vector, reader.ReadInt32())]);
        using FileStream? file = LocalFiles.TryOpen(source.Path);
        values = file is not null && LinkedFile.Of(file) == source
            ? Blob.Map(file, new FileRange(offset, sizeof(float) * RowCount * Schema[0].Dimension))
            : throw Changed();
    }

    public static ReadOnlySpan<byte> Magic => "DMLK"u8;

    public override Schema Schema { get; }

    public override int RowCount { get; }

    public override bool IsNumbered => false;

    protected override ulong Fingerprint { get; }

    /// <summary>Stores a link to some rows of vectors that begin at an offset.</summary>
    public static SegmentFile Write(IStore store, string key, LinkedFile source, long offset, int rows, Field field)
    {
        var bytes = new MemoryStream();
        using var link = new BinaryWriter(bytes);
        link.Write(Magic);
        link.Write(source.Path);
        link.Write(source.Length);
        link.Write(source.ModifiedTicks);
        link.Write(offset);
        link.Write(rows);
        link.Write(field.Name);
        link.Write(field.Dimension);
        store.Put(key, bytes.WriteTo);
        long valueBytes = (long)sizeof(float) * rows * field.Dimension;
        return new SegmentFile(key, rows, valueBytes, BlockSegment.FingerprintOf(bytes.ToArray()), bytes.Length);
    }

    public override Segment Verify(SegmentFile named) => LinkedFile.At(source.Path) == source ? base.Verify(named) : throw Changed();

    public override void Unmap() => values.Dispose();

    protected override Column ReadWhole(int index) => new VectorColumn(Schema[index].Dimension, values.Bytes.As<float>());

    private MiningException Changed() =>
        MiningException.BadInput($"{source.Path} changed while it was being read. Try again once it is complete, or load it first.");
}
