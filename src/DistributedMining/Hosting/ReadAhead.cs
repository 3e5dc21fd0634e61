using DistributedMining.Contracts;
using DistributedMining.Core.Tables;
using DistributedMining.Engine.Resources;
using DistributedMining.Engine.Tasks;

namespace DistributedMining.Hosting;

/// <summary>Maps and checks the columns that a job will read, while the embedded silo starts and leaves a core idle.</summary>
internal static class ReadAhead
{
    public static void Start(WorkerRuntime runtime, JobRequest request, Task siloStart)
    {
        if (request.Source is not null && !siloStart.IsCompleted)
        {
            var scope = new JobScope("read-ahead", "");
            runtime.RunAsync(scope, runtime.SharedMemory, context => Read(context, request, siloStart), CancellationToken.None).Ignore();
        }
    }

    /// <summary>Any failure comes up again in the job, which reports it.</summary>
    private static bool Read(TaskContext context, JobRequest request, Task siloStart)
    {
        StoredTable table = request.Source!.Table;
        int[] columns = [.. request.Options.ColumnsRead(table.Schema).Select(field => table.Schema.IndexOf(field.Name))];
        foreach (Shard shard in table.Shards.TakeWhile(_ => columns.Length > 0 && !siloStart.IsCompleted))
        {
            using TaskContext own = context.Nested();
            Array.ForEach(columns, column => own.Open(shard).Column(column));
        }

        return true;
    }
}
