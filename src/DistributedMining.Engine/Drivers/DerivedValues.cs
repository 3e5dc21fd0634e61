namespace DistributedMining.Engine.Drivers;

internal static class DerivedValues
{
    /// <summary>As <see cref="Tasks.TaskContext.Derived"/>, for a value that takes stages to build.</summary>
    public static async Task<T> DerivedAsync<T>(this JobContext job, string owner, string name, Func<Task<T>> build)
        where T : class
    {
        if (await job.ComputeAsync(context => context.FindDerived<T>(owner, name)) is { } stored)
        {
            return stored;
        }

        T built = await build();
        return await job.ComputeAsync(context => context.Derived(owner, name, () => built));
    }
}
