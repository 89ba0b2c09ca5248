//! One suite, run on both stores. Each case is checked against what the scripted providers and
//! sink really did. A case that is missing from the list below is reported as dead code.

mod accounts;
mod after_paid;
mod amounts;
mod backup;
mod callbacks;
mod clock;
mod create;
mod cursors;
mod doubt;
mod events;
mod first_release;
mod fixture;
mod harness;
mod history;
mod holds;
mod incomplete_news;
mod killed_migration;
mod marks;
mod migration;
mod on_postgres;
mod ordering;
mod payout_checks;
mod polling;
mod pruning;
mod refunds;
mod reports;
mod reviews;
mod scale;
mod second_payments;
mod sent_refunds;
mod statement_refunds;
mod statements;
mod stores;
mod taken_ids;
mod unknown_words;
mod urls;
mod waits;

/// Makes `sqlite::MODULE::CASE` and `postgres::MODULE::CASE` of each case.
macro_rules! on_both_stores {
    ($($module:ident { $($case:ident,)* })*) => {
        mod sqlite {$(
            mod $module {$(
                #[tokio::test]
                async fn $case() {
                    let world = crate::harness::World::new(crate::harness::Database::sqlite());
                    crate::$module::$case(crate::harness::start(world).await).await;
                }
            )*}
        )*}

        mod postgres {$(
            mod $module {$(
                #[tokio::test]
                #[ignore = "needs a PostgreSQL server: run `cargo xtask postgres`"]
                async fn $case() {
                    let database = crate::harness::Database::postgres().await;
                    let world = crate::harness::World::new(database);
                    crate::$module::$case(crate::harness::start(world).await).await;
                }
            )*}
        )*}
    };
}

on_both_stores! {
    accounts {
        not_found_from_another_account_fails_nothing,
        not_found_from_another_server_fails_nothing,
        not_found_from_the_account_that_got_the_create_fails_it,
        former_names_lead_to_a_renamed_provider_and_sink,
        reversal_under_an_undeclared_name_is_not_dropped,
    }
    after_paid {
        paid_order_is_asked_about_after_each_wait_and_then_no_more,
        one_odd_recheck_is_a_doubt_and_more_are_a_reversal,
        recheck_that_fails_is_made_again,
        open_orders_never_wait_for_rechecks,
        each_day_is_reconciled_once_and_missed_days_are_caught_up,
    }
    amounts {
        full_amount_after_an_accepted_underpayment_corrects_it,
        rejected_underpayment_stays_on_the_order_until_it_is_returned,
        second_payment_of_a_credited_order_shows_as_uncredited,
        sink_holds_what_the_shop_kept_of_two_unequal_payments,
        sink_that_holds_less_than_the_shop_kept_opens_a_review,
    }
    backup {
        after_a_restore_recent_orders_are_checked_and_ids_jump,
        only_a_sqlite_ledger_is_backed_up_to_a_file,
    }
    callbacks {
        repeat_is_acknowledged_and_changes_nothing,
        callback_before_the_create_returns_is_applied_once,
        callbacks_and_polls_at_one_moment_make_one_event,
        callback_for_an_unknown_order_waits_for_it,
        callback_that_races_its_order_is_not_lost,
        refund_named_only_by_the_providers_id_finds_its_payment,
        forgeries_and_notices_are_not_stored,
        notice_that_comes_before_its_id_is_known_still_leads_to_a_query,
        odd_text_in_a_callback_spoils_no_other,
        hint_flood_costs_few_queries_and_credits_nothing,
        hint_during_a_query_earns_another,
    }
    clock {
        payment_expires_only_after_an_answer,
        stored_time_from_the_future_delays_nothing,
    }
    create {
        order_is_committed_before_its_create_is_sent,
        repeat_returns_the_stored_order_and_link,
        same_id_with_other_content_is_a_conflict,
        conflict_with_what_may_be_the_same_payout_is_not_a_refusal,
        racing_processes_make_one_payout,
        lost_reply_does_not_pay_twice,
        lost_request_fails_only_once_it_is_stale,
        request_that_arrives_late_is_found,
        not_found_that_was_asked_too_early_proves_nothing,
        refusal_after_an_unknown_outcome_stays_unknown,
        create_is_repeated_for_no_longer_than_an_hour,
        refused_order_can_be_sent_again,
        refused_order_can_be_corrected_once_and_for_all,
        create_cut_off_by_a_crash_is_found_and_not_sent_again,
        amounts_and_accounts_are_stored_exactly,
        call_that_cannot_work_records_nothing,
    }
    cursors {
        cursor_from_the_future_is_refused,
        event_id_that_is_given_out_again_has_another_key,
        consumer_that_is_removed_while_it_runs_repeats_nothing,
        reader_is_told_once_of_events_pruned_before_it_read_them,
    }
    doubt {
        success_with_a_later_time_than_a_rejected_one_is_a_new_matter,
        success_in_fresh_queries_after_a_rejected_one_is_a_new_matter,
        failed_payout_that_is_accepted_as_pending_is_open_again,
        hinted_order_is_asked_about_again_when_the_first_answer_lags,
        later_failure_that_queries_never_show_goes_to_a_person,
        not_found_is_no_answer_for_an_order_that_succeeded,
        doubt_shows_with_its_age_and_becomes_a_review_while_queries_fail,
        unknown_payout_does_not_age_in_silence,
        review_of_a_doubt_is_settled_by_a_later_answer,
        success_of_a_failed_payment_is_credited_only_if_a_query_agrees,
        answer_that_repeats_a_superseded_failure_reverses_nothing,
    }
    events {
        followers_miss_nothing_while_processes_commit_at_once,
        event_waits_for_the_one_before_it_in_its_order,
        event_is_committed_with_its_order_or_not_at_all,
        each_name_resumes_where_it_stopped,
        handlers_write_happens_once_however_it_fails_first,
        crash_inside_a_handler_leaves_no_effect_and_loses_no_event,
        handlers_that_outlive_their_leases_still_act_once,
        slow_handlers_do_not_shut_callbacks_out,
        failing_event_is_parked_and_blocks_only_its_order,
        stopping_lets_a_running_handler_finish,
        consumer_names_are_checked,
    }
    first_release {
        its_statements_work_on_schema_1_and_fail_on_schema_2,
    }
    fixture {
        what_this_version_writes_opens_whole,
        what_schema_version_1_wrote_opens_whole,
    }
    history {
        history_tells_who_said_what_and_when,
        payout_moves_money_out_and_its_return_moves_it_back,
        pruning_removes_reasons_and_keeps_movements_and_names,
        repeated_callbacks_and_polls_do_not_grow_an_order,
    }
    killed_migration {
        upgrade_that_is_killed_is_done_whole_by_the_next_process,
    }
    holds {
        hold_is_credited_only_for_what_is_captured,
        capture_that_never_arrived_shows_and_then_is_told,
        hold_that_lapses_or_is_released_ends_as_cancelled,
        cancel_that_loses_the_race_with_the_payer_ends_as_a_success,
        bank_debit_does_not_expire_by_our_clock,
        client_secret_is_given_again_and_never_stored,
    }
    incomplete_news {
        answer_without_the_sum_does_not_make_a_late_underpayment_whole,
        earlier_order_that_was_underpaid_is_not_credited_whole,
        first_word_of_the_sum_counts_whatever_its_time,
        crediting_the_whole_settles_the_review_of_a_part,
        failure_that_was_reviewed_before_a_credit_is_new_after_it,
        payout_that_was_reopened_on_a_lagging_answer_fails_again,
        failed_refund_may_be_the_one_that_was_recorded,
        refund_of_a_payment_that_stays_failed_goes_to_a_person,
        refused_payout_cannot_be_marked_paid,
        success_that_a_person_had_looked_past_is_not_credited,
    }
    marks {
        mark_on_the_wrong_order_can_be_undone,
        marked_order_is_still_polled,
        failing_a_payout_asks_its_provider_first,
        payout_that_may_be_under_way_fails_only_by_force,
        failure_after_an_undone_mark_reaches_whoever_reviews_a_success,
    }
    migration {
        movements_are_filled_in_and_marked_as_migrated,
        old_orders_get_only_the_rechecks_that_are_still_ahead,
        what_was_unsettled_shows_in_health,
        old_events_have_keys_and_old_pruning_is_known,
        old_requests_are_still_repeats,
        reversals_and_rejections_get_their_movements,
        what_a_person_rejected_can_be_taken_up_again,
        later_refund_brings_the_sink_to_what_the_shop_kept,
        payments_of_one_sale_are_brought_together_from_far_apart,
        later_payment_is_reported_as_its_sale_stood,
        damaged_order_does_not_stop_the_upgrade,
        processes_that_start_together_upgrade_once,
    }
    ordering {
        failure_that_comes_again_before_its_order_is_not_dropped,
        delayed_news_leaves_a_paid_order_paid,
        failed_or_cancelled_payment_can_succeed_late,
        undated_failure_after_a_late_success_goes_to_a_person,
        success_that_is_older_than_the_failure_is_not_credited,
        returned_payout_is_reversed_once_two_answers_confirm_it,
        contradiction_with_no_query_goes_to_a_person,
        failed_payout_that_was_paid_always_opens_a_review,
        slow_answer_does_not_undo_a_newer_success,
        dispute_can_undo_a_payment_and_restore_it,
        success_between_two_failures_is_not_credited_when_it_comes_last,
    }
    payout_checks {
        only_what_was_sent_is_approved,
        check_is_approved_before_the_reply_and_after_a_lost_one,
        payout_that_was_given_up_or_corrected_is_rejected,
        attempts_at_an_unknown_payout_are_bounded,
    }
    polling {
        silent_outcomes_are_found,
        polls_back_off_and_a_payout_never_expires,
        expired_payment_is_polled_rarely_until_the_horizon,
        hung_provider_holds_up_no_other,
        processes_share_polls_without_repeating_any,
        dead_workers_order_is_taken_over_when_its_lease_ends,
    }
    waits {
        poll_waits_as_asked_in_every_process_up_to_the_limit,
        poll_waits_as_a_create_or_a_refresh_was_asked_to,
        worker_leaves_the_providers_other_orders_too,
        report_waits_as_asked_and_a_refusal_is_parked_in_the_end,
    }
    pruning {
        no_secret_or_customer_is_stored,
        pruning_removes_personal_details,
        pruned_id_and_callbacks_never_count_again,
        pruning_spares_what_is_unfinished,
    }
    refunds {
        review_asks_whether_a_recorded_and_a_reported_refund_are_one,
        recorded_refund_can_be_taken_back,
    }
    reports {
        refunds_of_two_and_three_count_five,
        refund_of_all_that_remains_cancels_once,
        refund_that_overtakes_its_payment_follows_it,
        refund_of_more_than_was_paid_does_not_count,
        attempts_to_pay_share_the_shops_order_id,
        sink_follows_the_payment_that_the_shop_keeps,
        payment_of_a_cancelled_sale_is_not_taken_for_a_repeat,
        sale_is_taken_back_through_any_of_its_payments,
        refund_whose_amount_keeps_changing_counts_the_last_accepted,
        refund_accepted_before_its_payment_succeeds_follows_it,
        refund_said_both_to_have_failed_and_not_goes_to_a_person,
        refunds_and_notices_find_an_order_by_its_second_id,
        reversals_and_declines_follow_their_sale,
        refused_report_is_parked_until_a_person_acts,
        bad_credentials_and_outages_keep_reports_queued,
        later_attempts_do_not_undo_a_decline_or_a_cancel,
        declined_sale_is_not_reopened_by_a_second_payment,
        payments_of_one_sale_that_share_a_commit_are_reported_in_turn,
    }
    reviews {
        each_mismatch_opens_one_review_and_credits_nothing,
        accepting_credits_what_was_paid_once,
        rejecting_fails_the_payment_for_good,
        query_without_the_amount_paid_does_not_overrule_an_underpayment,
        money_that_goes_back_during_a_review_is_not_overlooked,
        order_that_cannot_be_known_stays_open_until_a_person_settles_it,
        person_can_reverse_only_what_cannot_be_queried,
        underpayment_shows_that_an_unknown_create_arrived,
        rejected_payment_fails_when_its_last_review_is_decided,
        refused_payout_that_the_provider_made_goes_to_a_person,
        failed_payout_that_is_under_way_again_is_raised_before_it_is_paid,
        payment_accepted_from_another_provider_outlasts_the_first,
        refused_payout_that_the_provider_has_is_never_sent_again,
        refused_payout_is_queried_until_there_is_an_answer,
        payout_returned_during_its_review_is_reversed,
        dispute_of_an_accepted_underpayment_ends,
        with_no_query_a_failure_during_a_review_goes_to_the_person,
    }
    scale {
        trade_beside_many_finished_orders_scans_none,
    }
    second_payments {
        own_payment_after_one_elsewhere_is_found_and_shown,
        rejected_money_stays_when_another_payment_is_credited,
        second_payment_goes_back_in_parts_before_the_credit_does,
        return_of_a_second_payment_is_not_counted_again_by_its_callback,
        reversal_of_a_second_payment_leaves_the_credit,
        second_payment_can_be_returned_after_the_first_is_reversed,
        failure_of_another_attempt_does_not_reverse_the_one_that_was_paid,
    }
    sent_refunds {
        refund_counts_once_and_its_id_cannot_be_used_for_another,
        refund_that_cannot_be_right_is_refused_before_anything_is_sent,
        no_amount_is_all_that_remains_and_then_the_same_again,
        racing_processes_never_ask_for_more_than_was_paid,
        unknown_refund_holds_its_amount_until_it_is_ruled_out,
        pending_refund_is_told_only_once_the_money_has_gone_back,
        refund_that_fails_after_it_succeeded_frees_its_amount,
        failed_refund_of_the_whole_does_not_report_the_sale_again,
        recording_a_pending_refund_does_not_confuse_it_with_an_equal_one,
        refund_from_the_dashboard_and_a_partial_chargeback_count_once,
        unknown_refund_is_not_sent_again_once_its_key_may_have_lapsed,
        refund_that_the_provider_failed_at_is_left_to_a_person,
        corrected_refund_that_the_provider_will_not_take_is_not_unknown,
        chargeback_of_the_whole_after_a_refund_is_booked_in_full,
        provider_that_cannot_refund_says_what_to_do_instead,
    }
    statement_refunds {
        nameless_chargeback_of_half_is_taken_once,
        nameless_refunds_of_two_days_are_not_taken_for_one,
        listed_refund_of_an_unpaid_order_shows_until_it_is_paid,
        listed_refund_is_a_movement_of_its_own_day,
        listed_refund_counts_once_with_its_callback_and_its_record,
        listed_refund_that_may_be_a_known_one_waits_for_a_person,
        equal_refunds_on_separate_lines_are_separate,
        nameless_refund_days_after_a_like_one_is_not_taken_for_it,
        listed_refund_never_takes_more_than_remains,
        providers_own_statement_finds_what_no_callback_told,
    }
    statements {
        reversal_is_found_under_its_own_id_and_its_payments_time,
        payout_on_the_statements_of_two_days_was_paid_twice,
        long_statement_finds_what_short_ones_do,
        payout_that_came_and_went_before_its_statement_needs_nobody,
        line_for_a_matter_in_review_opens_no_second_one,
        line_settles_an_open_order_only_when_applied_and_is_named,
        line_with_other_money_credits_nothing_and_waits_for_a_person,
        line_against_an_outcome_is_decided_by_a_query,
        line_against_an_outcome_with_no_query_opens_a_review,
        failed_line_alone_does_not_fail_a_payout_that_can_be_asked_about,
        older_statement_is_no_contradiction,
        payment_that_came_and_went_unseen_is_never_credited,
        line_for_no_order_is_stored_until_it_has_one_or_is_dismissed,
        order_on_no_line_is_asked_about_or_reviewed_and_stays_credited,
        totals_show_both_sides,
        bad_statement_applies_nothing,
        lines_far_apart_in_a_long_statement_are_taken_together,
        own_movements_read_back_with_no_difference,
    }
    stores {
        locked_store_waits_or_refuses_and_never_acknowledges_early,
        full_disk_is_named_and_nothing_is_acknowledged,
        damaged_row_fails_only_its_own_order,
        row_that_the_database_refuses_fails_no_neighbour,
        nul_character_fails_nothing,
        store_that_is_down_acknowledges_and_sends_nothing,
        callbacks_past_the_queue_limit_are_refused_at_once,
        newer_schema_is_refused_and_left_alone,
        process_stops_writing_when_the_schema_is_raised_under_it,
        workers_and_pruning_stop_when_the_schema_is_raised_under_them,
        processes_that_start_together_make_the_tables_once,
        applications_pool_is_used_and_left_open,
        listings_page_through_everything_in_both_directions,
    }
    taken_ids {
        payout_that_existed_before_our_first_send_opens_a_review,
        payment_that_existed_earns_no_commission_until_it_is_accepted,
        order_found_after_our_own_lost_reply_opens_no_review,
    }
    unknown_words {
        unknown_word_with_no_query_opens_one_review,
        unknown_word_is_shown_and_followed_by_a_query,
        refund_in_an_unknown_word_counts_only_once_it_is_accepted,
    }
}
