using DistributedMining.Engine.Resources;
using DistributedMining.Engine.Tasks;
using DistributedMining.Storage;

namespace DistributedMining.Engine.Shuffles;

/// <summary>
/// Combines the blocks that all the tasks of a batch write into one file for each shuffle, or into several if memory runs short.
/// A task counts as done only once its blocks are in such a file, so its output waits here until then.
/// </summary>
internal sealed class ShuffleBuffer(WorkerRuntime runtime, JobScope job, BatchOutputs outputs) : IDisposable
{
    // What a block takes besides its bytes: an array's header and a list's entry.
    private const int BlockOverhead = 64;

    // A buffer may always hold this much, so that it never spills a tiny file.
    private const long UncountedBytes = 1 << 20;
    private readonly ShuffleMemory memory = runtime.Shuffles;
    private readonly Lock gate = new();
    private readonly Queue<(FinishedTasks Tasks, WrittenFile[] Files)> sealedOutputs = [];
    private Dictionary<int, Pending> pending = [];
    private long bytes;
    private bool hasWritten;
    private bool hasSpilled;
    private bool isDisposed;

    /// <summary>The part of its blocks that the memory budget counts.</summary>
    public long HeldBytes { get; private set; }

    public void Add(int shuffle, int place, ShuffleBlock block)
    {
        long size = block.Bytes.Length + BlockOverhead;
        bool needsRoom = Interlocked.Read(ref bytes) + size > UncountedBytes;
        bool hasRoom = needsRoom && memory.TryHold(size);
        long held = hasRoom ? size : 0;
        lock (gate)
        {
            if (isDisposed)
            {
                memory.Release(held);
                throw new OperationCanceledException();
            }

            if (!hasWritten)
            {
                hasWritten = true;
                memory.Register(this);
            }

            if (!pending.TryGetValue(shuffle, out Pending? file))
            {
                pending[shuffle] = file = new Pending();
            }

            file.Blocks.Add(block);
            file.Places.Add(place);
            file.HeldBytes += held;
            HeldBytes += held;
            bytes += size;
        }

        if (needsRoom && !hasRoom)
        {
            Seal(spill: true);
        }
        else if (Interlocked.Read(ref bytes) >= ShuffleFile.MaxBytes)
        {
            Seal(hasSpilled);
        }
    }

    /// <summary>Seals what is left once the tasks have ended. A batch that has spilled spills the rest too, to be merged with it.</summary>
    public Task FinishAsync() => hasWritten ? Task.Run(() => Seal(hasSpilled)) : Task.CompletedTask;

    /// <summary>Makes files of the blocks so far, and releases the outputs of the tasks that have ended.</summary>
    public void Seal(bool spill)
    {
        lock (memory.SpillGate)
        {
            FinishedTasks tasks;
            (int Shuffle, MemoryFile File, int[] Places)[] made;
            lock (gate)
            {
                if (isDisposed)
                {
                    return;
                }

                tasks = outputs.Take();
                made = [.. pending.Select(each => (each.Key, MakeFile(each.Value), each.Value.Places.ToArray()))];
                pending = [];
                bytes = 0;
                HeldBytes = 0;
                hasSpilled |= spill;
            }

            try
            {
                foreach (MemoryFile file in spill ? made.Select(each => each.File) : [])
                {
                    memory.Spill(file);
                }
            }
            finally
            {
                // A file that the store refused is still in memory, and is reported as such.
                WrittenFile[] files = [.. made.Select(each => new WrittenFile(each.Shuffle, Describe(each.File), each.Places))];
                lock (gate)
                {
                    sealedOutputs.Enqueue((tasks, files));
                }
            }
        }
    }

    /// <summary>Takes out the next tasks that count as done, with the files that hold their blocks, and says whether more wait.</summary>
    public (FinishedTasks Tasks, WrittenFile[] Files, bool HasMore) Take()
    {
        lock (gate)
        {
            return sealedOutputs.TryDequeue(out var next)
                ? (next.Tasks, next.Files, sealedOutputs.Count > 0)
                : (hasWritten ? FinishedTasks.None : outputs.Take(), [], false);
        }
    }

    public void Dispose()
    {
        lock (gate)
        {
            isDisposed = true;
            memory.Unregister(this);
            memory.Release(HeldBytes);
            HeldBytes = 0;
            pending = [];
        }
    }

    private MemoryFile MakeFile(Pending blocks)
    {
        var file = new MemoryFile(StoreLayout.NewKey(job.ScratchFolder), runtime.StoreOf(job), [.. blocks.Blocks], blocks.HeldBytes);
        memory.Add(file);
        return file;
    }

    private ShuffleFile Describe(MemoryFile file) => ShuffleFile.Index(file.Key, file.IsStored ? null : memory.OwnName, file.Blocks);

    private sealed class Pending
    {
        public List<ShuffleBlock> Blocks { get; } = [];

        public HashSet<int> Places { get; } = [];

        public long HeldBytes { get; set; }
    }
}
