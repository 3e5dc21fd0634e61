using DistributedMining.Contracts;
using DistributedMining.Core.Tables;
using DistributedMining.Engine.Resources;
using DistributedMining.Engine.Tasks;
using DistributedMining.Jobs;

namespace DistributedMining.Hosting;

/// <summary>Prepares what a job will read, while the embedded silo starts and leaves a core idle.</summary>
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
        JobPipeline.Prefetch(request, context, () => !siloStart.IsCompleted);
        return true;
    }
}
