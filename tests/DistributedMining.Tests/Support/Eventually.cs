using System.Runtime.CompilerServices;

namespace DistributedMining.Tests.Support;

internal static class Eventually
{
    /// <summary>Waits for a condition. The limit only ends a hung test; it measures nothing.</summary>
    public static async Task HoldsAsync(Func<Task<bool>> condition, [CallerArgumentExpression(nameof(condition))] string what = null)
    {
        for (long giveUp = Environment.TickCount64 + 180_000; !await condition(); await Task.Delay(25))
        {
            Assert.True(Environment.TickCount64 < giveUp, $"Never came true: {what}");
        }
    }

    public static Task HoldsAsync(Func<bool> condition, [CallerArgumentExpression(nameof(condition))] string what = null) =>
        HoldsAsync(() => Task.FromResult(condition()), what);
}
