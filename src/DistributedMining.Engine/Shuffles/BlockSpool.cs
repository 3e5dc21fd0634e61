using DistributedMining.Core;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Engine.Shuffles;

/// <summary>Holds the blocks that a task needs at once, and that its memory can't hold, in temporary files of the silo's own.</summary>
internal sealed class BlockSpool : IDisposable
{
    private readonly List<FileStream> files = [];
    private readonly List<Blob> mappings = [];
    private readonly List<(BlockOrder Order, int File, int Start, int Length)> spooled = [];

    public void Add(ShuffleBlock block) => Explain(() =>
    {
        // A mapping is addressed by 32-bit numbers.
        if (files.Count == 0 || files[^1].Position + block.FileBytes > ShuffleFile.MaxBytes)
        {
            string path = Path.Join(Path.GetTempPath(), $"dmine-spool-{Ids.New()}");
            files.Add(new FileStream(path, FileMode.CreateNew, FileAccess.ReadWrite, FileShare.None, 0, FileOptions.DeleteOnClose));
        }

        FileStream file = files[^1];
        spooled.Add((block.Order, files.Count - 1, (int)file.Position, block.Bytes.Length));
        file.Write(block.Bytes.Span);
        file.Write(new byte[ShuffleBlock.Padded(block.Bytes.Length) - block.Bytes.Length]);
    });

    /// <summary>The blocks, mapped until this is disposed.</summary>
    public IEnumerable<ShuffleBlock> Map()
    {
        Explain(() => mappings.AddRange(files.Select(Blob.Map)));
        return spooled.Select(block => new ShuffleBlock(block.Order, mappings[block.File].Bytes.Slice(block.Start, block.Length)));
    }

    public void Dispose()
    {
        mappings.ForEach(mapping => mapping.Dispose());
        files.ForEach(file => file.Dispose());
    }

    private static void Explain(Action work)
    {
        try
        {
            work();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new MiningException(
                ErrorCodes.Storage,
                $"The silo can't hold a task's input in its temporary folder: {error.Message} "
                + "Free some space there, or raise `MemoryBytes`.");
        }
    }
}
