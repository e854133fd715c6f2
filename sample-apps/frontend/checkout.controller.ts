import { Controller, Get, Param } from '@nestjs/common';
import { CheckoutService, type Receipt } from './checkout.service.js';

@Controller('checkout')
export class CheckoutController {
  constructor(private readonly checkout: CheckoutService) {}

  @Get(':orderId')
  show(@Param('orderId') orderId: string): Promise<Receipt> {
    return this.checkout.prepareReceipt(orderId);
  }
}
