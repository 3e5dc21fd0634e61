using Microsoft.Extensions.DependencyInjection;
using Orleans.Serialization;

namespace DistributedMining.Grains;

internal static class Background
{
    /// <summary>Runs blocking store work off a grain's scheduler, so that its errors can cross the grain call.</summary>
    public static Task<T> RunAsync<T>(Func<T> work) => RefusingAsync(() => Task.Run(work));

    /// <inheritdoc cref="RunAsync{T}"/>
    public static Task RunAsync(Action work) => RunAsync(() =>
    {
        work();
        return true;
    });

    public static async Task<T> RefusingAsync<T>(Func<Task<T>> work)
    {
        try
        {
            return await work();
        }
        catch (MiningException error)
        {
            throw new RefusalException(error.Code, error.Message);
        }
    }

    /// <summary>Waits until a task ends, however it ends, or the time is up.</summary>
    public static async Task WaitAtMostAsync(this Task task, TimeSpan time) =>
        await task.WaitAsync(time).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ContinueOnCapturedContext);

    /// <summary>Whether a grain call failed on its way, rather than in the grain, so that it may succeed later or elsewhere.</summary>
    public static bool IsTransient(Exception error) =>
        error is OrleansException or TimeoutException or System.Net.Sockets.SocketException or OperationCanceledException
            or Polly.ExecutionRejectedException;

    /// <summary>By default Orleans sends only the exceptions of a few namespaces, and not all of those that it throws itself.</summary>
    public static IServiceCollection SerializeEveryException(this IServiceCollection services) =>
        services.Configure<ExceptionSerializationOptions>(options => options.SupportedExceptionTypeFilter = _ => true);
}
